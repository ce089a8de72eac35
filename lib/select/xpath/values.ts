import type { DocumentNode, TreeNode } from '../tree/nodes.js';
import { textContent } from '../tree/text.js';

/** A node set is in document order, without repeats, and is never changed once made. */
export type Value = string | number | boolean | readonly TreeNode[];

/** What stays the same throughout an evaluation. */
export interface Environment {
  document: DocumentNode;
  variables: ReadonlyMap<string, Value>;
  /** The URI for each prefix in the expression; a prefix without one is matched as written. */
  uris: ReadonlyMap<string, string>;
  /** Cached results of parts of an expression. Each part uses its own function as the key. */
  cache: WeakMap<object, unknown>;
}

export type Evaluate<T = Value> = (node: TreeNode, env: Environment, position: number, size: number) => T;

export interface Compiled {
  evaluate: Evaluate;
  /** A variable has the type `any`, because its value is known only at evaluation. */
  type: 'nodes' | 'string' | 'number' | 'boolean' | 'any';
  /** Whether it reads `position()` or `last()`. */
  positional: boolean;
  /** Tests whether the node set is not empty. Present if that is cheaper than computing the set. */
  exists?: Evaluate<boolean>;
}

/** An error in an expression that is found after parsing. `near` is the text that the message points to. */
export class XPathError extends Error {
  readonly near: string;

  constructor(near: string, message: string) {
    super(message);
    this.near = near;
  }
}

/** XPath writes numbers without an exponent. */
function formatNumber(number: number): string {
  const [, sign, whole, fraction = '', exponent] =
    /^(-?)(\d)(?:\.(\d+))?e([+-]\d+)$/.exec(String(number)) ?? [];
  if (exponent === undefined) return String(number);
  const power = Number(exponent);
  return (
    sign +
    (power < 0 ? `0.${'0'.repeat(-power - 1)}${whole}${fraction}` : whole + fraction.padEnd(power, '0'))
  );
}

export function stringOf(value: Value): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'object') return value[0] === undefined ? '' : textContent(value[0]);
  return typeof value === 'number' ? formatNumber(value) : String(value);
}

export function numberOf(value: Value): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  const text = stringOf(value);
  return /^[ \t\r\n]*-?(?:\d+(?:\.\d*)?|\.\d+)[ \t\r\n]*$/.test(text) ? Number(text) : Number.NaN;
}

export function booleanOf(value: Value): boolean {
  return typeof value === 'object' ? value.length > 0 : Boolean(value);
}

export function asBoolean({ evaluate, exists, type }: Compiled): Evaluate<boolean> {
  if (type === 'boolean') return evaluate as Evaluate<boolean>;
  return exists ?? ((node, env, position, size) => booleanOf(evaluate(node, env, position, size)));
}

/** No other type converts to a node set, so any other value is an error in the operator or function `near`. */
export function asNodes({ evaluate, type }: Compiled, near: string): Evaluate<readonly TreeNode[]> {
  if (type === 'nodes') return evaluate as Evaluate<readonly TreeNode[]>;
  const typeError = (found: string): Error =>
    new XPathError(near, `"${near}" needs nodes, but is given a ${found}.`);
  if (type !== 'any') throw typeError(type);
  return (node, env, position, size) => {
    const value = evaluate(node, env, position, size);
    if (typeof value !== 'object') throw typeError(typeof value);
    return value;
  };
}
