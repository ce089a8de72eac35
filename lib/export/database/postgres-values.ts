import type { Cell, Kind } from './cells.js';

export const TYPES: Readonly<Record<Kind, string>> = {
  integer: 'bigint',
  number: 'double precision',
  bigint: 'numeric',
  boolean: 'boolean',
  date: 'timestamp with time zone',
  json: 'jsonb',
  bytes: 'bytea',
  text: 'text',
};

/** Returns SQL that converts a column to text, in the same form that `Cell.text` has for later values of that kind. */
export function asText(column: string, kind: Kind | undefined): string {
  if (kind === 'date') return `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
  return kind === 'bytes' ? `translate(encode(${column}, 'base64'), chr(10), '')` : `${column}::text`;
}

/** Replaces the escapes for NUL and for lone surrogates, which `JSON.stringify` writes and PostgreSQL rejects. */
function storableJson(text: string): string {
  return text.replace(/\\(?:\\|u0000|ud[89a-f]..)/g, (found) => (found === '\\\\' ? found : '\ufffd'));
}

export function parameterOf(cell: Cell | null, type: string): unknown {
  if (cell === null) return null;
  const { kind, text } = cell;
  if (kind === 'json') return type.endsWith('[]') ? JSON.parse(storableJson(text)) : storableJson(text);
  if (type === 'jsonb' || type === 'json') {
    return kind === 'text' || kind === 'date' || kind === 'bytes' ? storableJson(JSON.stringify(text)) : text;
  }
  if (type === 'bytea') return Buffer.from(text, kind === 'bytes' ? 'base64' : 'utf8');
  return text.replaceAll('\0', '\ufffd');
}
