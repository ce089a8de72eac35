import { messageOf } from '../../base/error.js';
import { didYouMean } from '../../base/nearest.js';
import { cached } from '../query-cache.js';
import { withoutPrefix } from '../tree/namespaces.js';
import { attribute, DOCTYPE, ELEMENT, type ElementNode, type TreeNode } from '../tree/nodes.js';
import { textContent } from '../tree/text.js';
import { inDocumentOrder, parentElement } from '../tree/walk.js';
import { namespaceOf } from './node-tests.js';
import {
  asBoolean,
  asNodes,
  type Compiled,
  type Environment,
  type Evaluate,
  numberOf,
  stringOf,
  type Value,
  XPathError,
} from './values.js';

type Nodes = readonly TreeNode[];

interface Context {
  node: TreeNode;
  env: Environment;
}

/**
 * A signature has a letter for each parameter: `s`tring, `n`umber, `b`oolean, `N`odes or any `v`alue. After
 * the last, `?` makes it optional, `.` makes it the context node when left out, and `+` lets it repeat.
 */
type Definition = [
  type: Compiled['type'],
  signature: string,
  run: (this: Context, ...args: never[]) => Value,
];

function tokensOf(text: string): string[] {
  return text.match(/[^ \t\r\n\f]+/g) ?? [];
}

/** XPath counts characters, where JavaScript counts UTF-16 units. */
function charactersOf(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

function substring(text: string, start: number, length?: number): string {
  const from = Math.max(Math.round(start), 1);
  const to = length === undefined ? Number.POSITIVE_INFINITY : Math.round(start) + Math.round(length);
  const part = from < to ? charactersOf(text).slice(from - 1, to - 1) : '';
  return typeof part === 'string' ? part : part.join('');
}

function translate(text: string, from: string, to: string): string {
  const targets = [...to];
  const table = new Map([...from].map((character, i) => [character, targets[i] ?? ''] as const).reverse());
  return Array.from(text, (character) => table.get(character) ?? character).join('');
}

function nameOf([node]: Nodes): string {
  return node !== undefined && 'name' in node && node.kind !== DOCTYPE ? node.name : '';
}

function id(this: Context, value: Value): Nodes {
  const { cache, document } = this.env;
  const idOf = (element: ElementNode): string | undefined =>
    attribute(element, 'id') ?? attribute(element, 'xml:id');
  if (!cache.has(id))
    cache.set(id, new Map(document.elements.toReversed().map((each) => [idOf(each), each])));
  const elements = cache.get(id) as Map<string, ElementNode>;
  const wanted = tokensOf(typeof value === 'object' ? value.map(textContent).join(' ') : stringOf(value));
  return inDocumentOrder(wanted.flatMap((token) => elements.get(token) ?? []));
}

function lang(this: Context, wanted: string): boolean {
  const { node, env } = this;
  for (let at = node.kind === ELEMENT ? node : parentElement(node); at !== null; at = parentElement(at)) {
    const language = attribute(at, 'xml:lang') ?? (env.document.xml ? undefined : attribute(at, 'lang'));
    if (language !== undefined) return `${language}-`.toLowerCase().startsWith(`${wanted.toLowerCase()}-`);
  }
  return false;
}

function hasClass(this: Context, ...names: string[]): boolean {
  const classes = tokensOf((this.node.kind === ELEMENT && attribute(this.node, 'class')) || '');
  return names.flatMap(tokensOf).every((name) => classes.includes(name));
}

function namespaceUri(this: Context, [node]: Nodes): string {
  return node === undefined ? '' : namespaceOf(node, this.env.document.xml);
}

const patternFor = cached((key) => {
  const slash = key.indexOf('/');
  try {
    return new RegExp(key.slice(slash + 1), key.slice(0, slash).replace(/[gy]/g, ''));
  } catch (error) {
    throw new XPathError('re:test', `${messageOf(error)}.`);
  }
});

const FUNCTIONS: ReadonlyMap<string, Definition> = new Map(
  Object.entries<Definition>({
    count: ['number', 'N', (nodes: Nodes) => nodes.length],
    id: ['nodes', 'v', id],
    name: ['string', 'N.', nameOf],
    'local-name': ['string', 'N.', (nodes: Nodes) => withoutPrefix(nameOf(nodes))],
    'namespace-uri': ['string', 'N.', namespaceUri],
    string: ['string', 's.', (text: string) => text],
    concat: ['string', 'ss+', (...parts: string[]) => parts.join('')],
    'starts-with': ['boolean', 'ss', (text: string, part: string) => text.startsWith(part)],
    contains: ['boolean', 'ss', (text: string, part: string) => text.includes(part)],
    'substring-before': [
      'string',
      'ss',
      (text: string, part: string) => text.substring(0, text.indexOf(part)),
    ],
    'substring-after': [
      'string',
      'ss',
      (text: string, part: string) =>
        text.includes(part) ? text.slice(text.indexOf(part) + part.length) : '',
    ],
    substring: ['string', 'snn?', substring],
    'string-length': ['number', 's.', (text: string) => charactersOf(text).length],
    'normalize-space': ['string', 's.', (text: string) => text.match(/[^ \t\r\n]+/g)?.join(' ') ?? ''],
    translate: ['string', 'sss', translate],
    boolean: ['boolean', 'b', (value: boolean) => value],
    not: ['boolean', 'b', (value: boolean) => !value],
    true: ['boolean', '', () => true],
    false: ['boolean', '', () => false],
    lang: ['boolean', 's', lang],
    number: ['number', 'n.', (value: number) => value],
    sum: ['number', 'N', (nodes: Nodes) => nodes.reduce((sum, node) => sum + numberOf(textContent(node)), 0)],
    floor: ['number', 'n', Math.floor],
    ceiling: ['number', 'n', Math.ceil],
    round: ['number', 'n', Math.round],
    'has-class': ['boolean', 's+', hasClass],
    're:test': [
      'boolean',
      'sss?',
      (text: string, pattern: string, flags = '') => patternFor(`${flags}/${pattern}`).test(text),
    ],
  }),
);

const CONTEXT_NODE: Compiled = { type: 'nodes', positional: false, evaluate: (node) => [node] };

function converted(argument: Compiled, letter: string, name: string): Evaluate {
  const { evaluate } = argument;
  if (letter === 'N') return asNodes(argument, name);
  if (letter === 'b') return asBoolean(argument);
  if (letter === 'v') return evaluate;
  const convert = letter === 's' ? stringOf : numberOf;
  return (node, env, position, size) => convert(evaluate(node, env, position, size));
}

function checkArity(name: string, count: number, least: number, most: number): void {
  if (count >= least && count <= most) return;
  const range = most === least ? least : most === least + 1 ? `${least} or ${most}` : `${least} or more`;
  throw new XPathError(
    name,
    `${name}() takes ${range} argument${range === 1 ? '' : 's'}, but is given ${count}.`,
  );
}

export function compileCall(name: string, given: Compiled[]): Compiled {
  if (name === 'position' || name === 'last') {
    checkArity(name, given.length, 0, 0);
    return {
      type: 'number',
      positional: true,
      evaluate: (_node, _env, at, size) => (name === 'last' ? size : at),
    };
  }
  const definition = FUNCTIONS.get(name);
  if (definition === undefined) {
    const isXPath2 = /^(?:ends-with|matches|lower-case|upper-case)$/.test(name);
    const hint = isXPath2
      ? ' XPath 1.0 lacks it; use re:test().'
      : didYouMean(name, ['position', 'last', 'text', ...FUNCTIONS.keys()]);
    throw new XPathError(name, `Unknown function ${name}().${hint}`);
  }
  const [type, signature, run] = definition;
  const letters = signature.replace(/\W/, '');
  const most = signature.endsWith('+') ? Number.POSITIVE_INFINITY : letters.length;
  checkArity(name, given.length, letters.length - Number(/[?.]/.test(signature)), most);
  const all = given.length === 0 && signature.endsWith('.') ? [CONTEXT_NODE] : given;
  const args = all.map((argument, i) => converted(argument, letters[i] ?? letters.slice(-1), name));
  return {
    type,
    positional: given.some((argument) => argument.positional),
    evaluate: (node, env, at, size) =>
      run.apply({ node, env }, args.map((arg) => arg(node, env, at, size)) as never[]),
  };
}
