import { xpath } from '#deferred';
import { queryError } from '../query-error.js';

// The syntax tree of the `xpath` package, which its own types leave out.
// test/private-parts.test.js fails when a new version changes it.

export interface NodeTest {
  type: number;
  name?: string;
  prefix?: string | null;
  localName?: string;
}

export interface Step {
  axis: number;
  nodeTest: NodeTest;
  predicates: Syntax[];
}

export interface Syntax {
  lhs?: Syntax;
  rhs?: Syntax;
  filter?: Syntax;
  filterPredicates?: Syntax[];
  locationPath?: { absolute: boolean; steps: Step[] };
  functionName?: string;
  arguments?: Syntax[];
  variable?: string;
  num?: number;
  str?: string;
}

interface Parser {
  tokenize(source: string): [types: number[], values: string[]];
  parse(source: string): { expression: Syntax };
}

interface Library {
  XPathParser: (new () => Parser) & Record<string, number>;
  Step: { STEPNAMES: Record<number, string> };
}

const library = xpath as unknown as Library & Record<string, new () => unknown>;
let parser: Parser | undefined;

/** The name of a step's axis, such as `following-sibling`. */
export function axisName(axis: number): string {
  return library.Step.STEPNAMES[axis] as string;
}

const OPERATORS = Object.entries({
  or: 'Or',
  and: 'And',
  '|': 'Bar',
  '=': 'Equals',
  '!=': 'NotEqual',
  '<': 'LessThan',
  '>': 'GreaterThan',
  '<=': 'LessThanOrEqual',
  '>=': 'GreaterThanOrEqual',
  '+': 'Plus',
  '-': 'Minus',
  '*': 'Multiply',
  div: 'Div',
  mod: 'Mod',
});

/** The operator of a node that has two operands. */
export function operatorOf(syntax: Syntax): string | undefined {
  return OPERATORS.find(
    ([, name]) => syntax instanceof (library[`${name}Operation`] as new () => unknown),
  )?.[0];
}

const SYMBOLS: Readonly<Record<string, string>> = {
  '(': 'LEFTPARENTHESIS',
  ')': 'RIGHTPARENTHESIS',
  '[': 'LEFTBRACKET',
  ']': 'RIGHTBRACKET',
  '@': 'AT',
  ',': 'COMMA',
  '|': 'BAR',
  '+': 'PLUS',
  '-': 'MINUS',
  '=': 'EQUALS',
  $: 'DOLLAR',
  '.': 'DOT',
  '..': 'DOUBLEDOT',
  '::': 'DOUBLECOLON',
  '/': 'SLASH',
  '//': 'DOUBLESLASH',
  '!=': 'NOTEQUAL',
  '<': 'LESSTHAN',
  '<=': 'LESSTHANOREQUAL',
  '>': 'GREATERTHAN',
  '>=': 'GREATERTHANOREQUAL',
};
const NAME = '[\\p{L}_][\\p{L}\\p{N}\\p{M}_.\\u00b7-]*';
const TOKEN = new RegExp(
  `("[^"]*"|'[^']*')|(\\d+\\.?\\d*|\\.\\d+)|(\\*|${NAME}(?::(?:\\*|${NAME}))?)|\\.\\.|::|//|[!<>]=|\\S`,
  'gu',
);
const ENDS_OPERAND = /^(?:RIGHT|DOT|DOUBLEDOT|LITERAL|NUMBER|QNAME|.*ASTERISK)/;

/** What a name or `*` is depends on its neighbours: section 3.7 of XPath 1.0. */
function kindOfName(name: string, previous: string, rest: string): string {
  if (ENDS_OPERAND.test(previous)) {
    if (name === '*') return 'MULTIPLYOPERATOR';
    if (/^(?:and|or|div|mod)$/.test(name)) return name.toUpperCase();
  }
  if (name.endsWith('*')) return name === '*' ? 'ASTERISKNAMETEST' : 'NCNAMECOLONASTERISK';
  if (/^\s*::/.test(rest)) return 'AXISNAME';
  if (!/^\s*\(/.test(rest)) return 'QNAME';
  if (name === 'processing-instruction' && !/^\s*\(\s*\)/.test(rest))
    return 'PROCESSINGINSTRUCTIONWITHLITERAL';
  return /^(?:comment|text|node|processing-instruction)$/.test(name) ? 'NODETYPE' : 'FUNCTIONNAME';
}

interface Token {
  kind: string;
  value: string;
  position: number;
}

/** The package's own tokenizer keeps no positions, and misreads `f(a, div)`, `$div`, `text ()` and `1.`. */
function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (const { 0: text, 1: literal, 2: number, 3: name, index: position } of source.matchAll(TOKEN)) {
    let kind = literal ? 'LITERAL' : number ? 'NUMBER' : SYMBOLS[text];
    if (name) kind = kindOfName(name, tokens.at(-1)?.kind ?? '', source.slice(position + text.length));
    if (kind === undefined) {
      const reason = /["']/.test(text) ? 'The string is not closed.' : `Unexpected ${JSON.stringify(text)}.`;
      throw queryError('XPath', source, position, reason);
    }
    if (kind === 'AXISNAME' && !Object.values(library.Step.STEPNAMES).includes(text)) {
      const hint = /^::(?:text|attr)\b(?!\(\))/.test(source.slice(position + text.length));
      throw queryError(
        'XPath',
        source,
        position,
        `Unknown axis "${text}".${hint ? ' For a CSS selector, use css().' : ''}`,
      );
    }
    tokens.push({ kind, value: literal ? text.slice(1, -1) : text, position });
  }
  return tokens;
}

const END_OF_INPUT = 1;

export function parseXPath(source: string): Syntax {
  const tokens = tokenize(source);
  const types = [...tokens.map(({ kind }) => library.XPathParser[kind] as number), END_OF_INPUT];
  // The parser stops at the token that it cannot take, so the last one that it read is the place.
  let reached = 0;
  const watched = new Proxy(types, {
    get(target, index) {
      reached = Number(index);
      return target[reached];
    },
  });
  parser ??= new library.XPathParser();
  parser.tokenize = () => [watched, tokens.map(({ value }) => value)];
  try {
    return parser.parse(source).expression;
  } catch (cause) {
    const token = tokens[reached];
    const reason = token ? `Unexpected ${JSON.stringify(token.value)}.` : 'It ends too early.';
    const hint = /^\.[a-z]|^[\w.-]+ \.?[a-z][\w.-]*$/i.test(source) ? ' For a CSS selector, use css().' : '';
    throw queryError('XPath', source, token?.position ?? source.length, reason + hint, cause);
  }
}
