import { checkOptions, describe, is, isRecord } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import { didYouMean } from '../../base/nearest.js';
import { cached } from '../query-cache.js';
import { queryError } from '../query-error.js';
import { prefixOf } from '../tree/namespaces.js';
import type { DocumentNode, TreeNode } from '../tree/nodes.js';
import { compile, type Scope } from './compile.js';
import type { Naming } from './node-tests.js';
import { parseXPath } from './syntax.js';
import { type Compiled, type Environment, stringOf, type Value, XPathError } from './values.js';

type Expression = Compiled & Scope;

interface Options {
  namespaces?: Record<string, string>;
  ignoreNamespaces?: boolean;
  [variable: string]: unknown;
}

function compilerFor(naming: Naming): (source: string) => Expression {
  return cached((source) => {
    const scope: Scope = { naming, variables: new Set(), prefixes: new Set(), depth: 0 };
    return { ...scope, ...compile(parseXPath(source), scope) };
  });
}

const COMPILERS = { html: compilerFor('html'), xml: compilerFor('xml'), local: compilerFor('local') };
const RESERVED = { namespaces: is.recordOf(is.string), ignoreNamespaces: is.boolean };

/**
 * Checks for misspelt options. Any key can be a variable, so only the keys that the expression does not use
 * are checked.
 */
function checkReserved(options: Options, expression: Expression): void {
  const candidates = Object.entries(options).filter(
    ([key]) => /name_?sp|^ns$/i.test(key) && !expression.variables.has(key),
  );
  checkOptions('xpath()', Object.fromEntries(candidates), RESERVED);
}

function variable(name: string, options: Options, document: DocumentNode): Value {
  const value = Object.hasOwn(options, name) ? options[name] : undefined;
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') return value;
  if (isRecord(value) && value.document === document) {
    const selected = value.items as readonly TreeNode[] | readonly string[];
    return typeof selected[0] === 'string' ? selected[0] : (selected as readonly TreeNode[]);
  }
  const others = Object.keys(options).filter((key) => key !== name);
  const advice = didYouMean(name, others) || ` Pass it as xpath(expression, { ${name}: value }).`;
  if (value === undefined) throw new XPathError(`$${name}`, `The variable $${name} has no value.${advice}`);
  const expected = 'a string, a number, a boolean or a selection of the same document';
  throw new XPathError(`$${name}`, `The variable $${name} must be ${expected}, but is ${describe(value)}.`);
}

const prefixTables = new WeakMap<DocumentNode, Map<string, string | undefined>>();

/** Each prefix in a document, with its first declaration; a malformed feed may have none for it. */
function prefixesIn(document: DocumentNode): Map<string, string | undefined> {
  let table = prefixTables.get(document);
  if (table !== undefined) return table;
  table = new Map([['xml', undefined]]);
  for (const { name: tag, attrs } of document.elements) {
    for (let i = -2; i < attrs.length; i += 2) {
      const name = attrs[i] ?? tag;
      const declares = i >= 0 && name.startsWith('xmlns:');
      const prefix = declares ? name.slice(6) : prefixOf(name);
      table.set(prefix, table.get(prefix) ?? (declares ? attrs[i + 1] : undefined));
    }
  }
  prefixTables.set(document, table);
  return table;
}

function urisFor(
  { prefixes, naming }: Expression,
  options: Options,
  document: DocumentNode,
): Map<string, string> {
  const uris = new Map(Object.entries(options.namespaces ?? {}));
  for (const prefix of naming === 'xml' ? prefixes : []) {
    if (uris.has(prefix)) continue;
    if (!prefixesIn(document).has(prefix)) {
      const advice = `Pass { namespaces: { ${prefix}: 'its URI' } }, or { ignoreNamespaces: true }.`;
      throw new XPathError(`${prefix}:`, `The document does not declare the prefix "${prefix}". ${advice}`);
    }
    const uri = prefixesIn(document).get(prefix);
    if (uri !== undefined) uris.set(prefix, uri);
  }
  return uris;
}

const documentCaches = new WeakMap<DocumentNode, Environment['cache']>();

function environmentFor(expression: Expression, options: Options, document: DocumentNode): Environment {
  const variables = new Map<string, Value>();
  for (const name of expression.variables) variables.set(name, variable(name, options, document));
  const uris = urisFor(expression, options, document);
  if (variables.size > 0 || options.namespaces) return { document, variables, uris, cache: new WeakMap() };
  // Without variables and namespaces, cached results depend only on the document. So later calls can share
  // them, as in a loop over rows.
  const cache = documentCaches.get(document) ?? new WeakMap();
  documentCaches.set(document, cache);
  return { document, variables, uris, cache };
}

function withPosition(source: string, error: unknown): unknown {
  if (error instanceof RangeError && error.message.includes('call stack')) {
    return queryError('XPath', source, 0, 'It has too many terms. Split it up.');
  }
  if (!(error instanceof XPathError)) return error;
  const syntax = source.replace(/"[^"]*"|'[^']*'/g, (literal) => ' '.repeat(literal.length));
  const call = syntax.indexOf(`${error.near}(`);
  return queryError(
    'XPath',
    source,
    Math.max(call < 0 ? syntax.indexOf(error.near) : call, 0),
    error.message,
  );
}

/** Evaluates an expression from each node in turn. A result that is not a node set is converted to a string. */
export function evaluateXPath(
  source: string,
  document: DocumentNode,
  nodes: readonly TreeNode[],
  options: Options = {},
): (TreeNode | string)[] {
  if (!isRecord(options)) {
    const message = `xpath() takes its variables as an object, such as { id: 7 }, but got ${describe(options)}.`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  try {
    const expression = COMPILERS[!document.xml ? 'html' : options.ignoreNamespaces ? 'local' : 'xml'](source);
    checkReserved(options, expression);
    const env = environmentFor(expression, options, document);
    const found: (TreeNode | string)[] = [];
    const seen = nodes.length > 1 ? new Set<number>() : undefined;
    for (const node of nodes) {
      const value = expression.evaluate(node, env, 1, 1);
      if (typeof value !== 'object') found.push(stringOf(value));
      else {
        for (const each of value) {
          if (!seen?.has(each.order)) found.push(each);
          seen?.add(each.order);
        }
      }
    }
    return found;
  } catch (error) {
    throw withPosition(source, error);
  }
}
