// Reads the value of a JavaScript literal from its syntax tree. No code is ever run.
import type { AnyNode, CallExpression, ObjectExpression, UnaryExpression } from 'acorn';
import { acorn } from '#deferred';
import { parseJson } from '../select/json.js';

/** Pure functions that pages wrap around their data. */
const DECODERS = new Map<string, (text: string) => unknown>([
  ['JSON.parse', (text) => parseJson(text, '')],
  ['decodeURIComponent', (text) => decodeURIComponent(text)],
  ['decodeURI', (text) => decodeURI(text)],
  ['atob', (text) => atob(text)],
]);

function calleeOf({ callee }: CallExpression): string {
  if (callee.type === 'Identifier') return callee.name;
  if (callee.type !== 'MemberExpression' || callee.computed) return '';
  const { object, property } = callee;
  if (object.type !== 'Identifier' || property.type !== 'Identifier') return '';
  return object.name === 'window' ? property.name : `${object.name}.${property.name}`;
}

function callValue(node: CallExpression): unknown {
  const [name, argument] = [calleeOf(node), evaluate(node.arguments[0])];
  if (name === 'Object.freeze') return argument;
  try {
    return typeof argument === 'string' ? DECODERS.get(name)?.(argument) : undefined;
  } catch {
    return undefined;
  }
}

function unaryValue({ operator, argument }: UnaryExpression): unknown {
  const value = evaluate(argument);
  if (value === undefined) return undefined;
  if (operator === '!') return !value;
  if (operator === '-' && argument.type === 'Literal' && /^\d+$/.test(String(value)))
    return typeof value === 'string' && typeof argument.value !== 'string' ? `-${value}` : -Number(value);
  if (typeof value !== 'number') return undefined;
  return operator === '-' ? -value : operator === '+' ? value : undefined;
}

function objectValue({ properties }: ObjectExpression): object {
  const entries = properties.flatMap((property) => {
    if (property.type !== 'Property' || property.kind !== 'init') return [];
    const key =
      property.key.type === 'Identifier' && !property.computed ? property.key.name : evaluate(property.key);
    const value = evaluate(property.value);
    const isKey = typeof key === 'string' || typeof key === 'number';
    return isKey && value !== undefined ? [[key, value] as const] : [];
  });
  // `fromEntries` defines properties, so a key such as `__proto__` stays data.
  return Object.fromEntries(entries);
}

/** The value of a node, or `undefined` if only running it could tell. */
function evaluate(node: AnyNode | null | undefined): unknown {
  switch (node?.type) {
    case 'Literal': {
      // A number would lose the last digits of a long id.
      const isLong = /^\d{16,}$/.test(node.raw ?? '') && !Number.isSafeInteger(node.value);
      return node.regex || isLong ? node.raw : (node.bigint ?? node.value);
    }
    case 'TemplateLiteral':
      return node.expressions.length === 0 ? node.quasis[0]?.value.cooked : undefined;
    case 'Identifier':
      return node.name === 'NaN' || node.name === 'Infinity' ? Number(node.name) : undefined;
    case 'ArrayExpression':
      return node.elements.map(evaluate);
    case 'ObjectExpression':
      return objectValue(node);
    case 'UnaryExpression':
      return unaryValue(node);
    case 'CallExpression':
      return callValue(node);
    case 'NewExpression':
      return node.callee.type === 'Identifier' && node.callee.name === 'Date' && node.arguments.length === 1
        ? evaluate(node.arguments[0])
        : undefined;
    case 'BinaryExpression': {
      const [left, right] = [evaluate(node.left), evaluate(node.right)];
      return node.operator === '+' && typeof left === 'string' && typeof right === 'string'
        ? left + right
        : undefined;
    }
    // `state = state || {…}` gives a default.
    case 'LogicalExpression':
      if (node.operator === '&&') return undefined;
      return node.operator === '??'
        ? (evaluate(node.left) ?? evaluate(node.right))
        : evaluate(node.left) || evaluate(node.right);
    case 'AssignmentExpression':
      return node.operator === '=' ? evaluate(node.right) : undefined;
    default:
      return undefined;
  }
}

/** The value of the JSON or the JavaScript literal that `source` starts with, or `undefined` if it is neither. */
export function literalValue(source: string): unknown {
  try {
    return parseJson(source, '');
  } catch {
    try {
      return evaluate(acorn.parseExpressionAt(source, 0, { ecmaVersion: 'latest' }));
    } catch {
      return undefined;
    }
  }
}
