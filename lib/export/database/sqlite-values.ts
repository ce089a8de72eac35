import { type Cell, isNumeric, type Kind, kindFor } from './cells.js';
import type { Parameter } from './sqlite-connection.js';

const TYPES: Readonly<Record<Kind, string>> = {
  integer: 'INTEGER',
  number: 'NUMERIC',
  bigint: 'INTEGER',
  boolean: 'INTEGER',
  date: 'TEXT',
  json: 'TEXT',
  bytes: 'BLOB',
  text: 'TEXT',
};

/** The types that SQLite gives text affinity. */
const TEXTUAL: RegExp = /^(?!.*INT).*(?:CHAR|CLOB|TEXT)/i;

function isTooLarge({ kind, text }: Cell): boolean {
  return kind === 'bigint' && BigInt.asIntN(64, BigInt(text)) !== BigInt(text);
}

/**
 * Returns the column type for `cells`. If there are no values yet, the column gets no type, so SQLite converts nothing
 * later.
 */
export function typeFor(cells: readonly Cell[]): string {
  const kind = cells.some(isTooLarge) ? 'text' : kindFor(cells);
  return kind === undefined ? '' : TYPES[kind];
}

/** Returns whether SQLite would alter the value in a column of this type. A numeric column turns "007" into 7. */
export function wouldChange(cell: Cell, type: string): boolean {
  if (type !== 'INTEGER' && type !== 'NUMERIC') return false;
  return (
    isTooLarge(cell) || (cell.kind === 'text' && /^\s*[+-]?\.?\d[\d.]*(?:e[+-]?\d+)?\s*$/i.test(cell.text))
  );
}

export function parameterOf(cell: Cell | null, type: string): Parameter {
  if (cell === null) return null;
  const { kind, text } = cell;
  if (kind === 'bytes') return Buffer.from(text, 'base64');
  if (kind === 'boolean') return text === 'true' ? 1n : 0n;
  if (!isNumeric(kind) || TEXTUAL.test(type) || isTooLarge(cell)) return text;
  return kind === 'number' ? Number(text) : BigInt(text);
}
