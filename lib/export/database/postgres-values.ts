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

/**
 * Returns SQL that writes a float as JavaScript does. PostgreSQL uses an exponent sooner, and pads it. For a few large
 * numbers, such as 1e23, it also writes more digits than are needed, so 15 and 16 digits are tried first.
 */
function floatAsText(column: string): string {
  const shorter = [14, 15].map((decimals) => {
    const rounded = `ltrim(to_char(${column}, '9.${'9'.repeat(decimals)}EEEE'))`;
    return `WHEN ${rounded}::float8 = ${column} THEN regexp_replace(${rounded}, '[.]?0*e', 'e')`;
  });
  const digits = `(CASE WHEN abs(${column}) NOT BETWEEN 9e15 AND 1e40 THEN ${column}::text ${shorter.join(' ')} ELSE ${column}::text END)`;
  return `CASE WHEN abs(${column}) >= 1e-6 AND abs(${column}) < 1e21 THEN ${digits}::numeric::text
    ELSE regexp_replace(${digits}, 'e-0', 'e-') END`;
}

/** Returns SQL that converts a column to text, in the same form that `Cell.text` has for later values of that kind. */
export function asText(column: string, kind: Kind | undefined): string {
  if (kind === 'number') return floatAsText(column);
  // A number this small came from a float.
  if (kind === 'bigint')
    return `CASE WHEN abs(${column}) < 1e-6 THEN ${floatAsText(`${column}::float8`)} ELSE ${column}::text END`;
  // Remove the spaces that PostgreSQL puts between the tokens.
  if (kind === 'json')
    return String.raw`regexp_replace(${column}::text, $r$("(?:[^"\\]|\\.)*")| $r$, $r$\1$r$, 'g')`;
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
