import { types } from 'node:util';
import { formatBytes } from '../base/text.js';
import { type Clean, HIDDEN, isSecretName } from './secrets.js';

const MAX_FIELDS = 12;
const MAX_ENTRIES = 5;
const MAX_DEPTH = 2;
const MAX_LENGTH = 140;
export const MAX_NAME_LENGTH = 60;

/** The first entries of a list, a set, a map or an object. A list has no names. */
function firstEntries(value: object, limit: number): [name: string | undefined, value: unknown][] {
  const entries: [string | undefined, unknown][] = [];
  if (types.isMap(value)) {
    for (const [name, inner] of value) if (entries.push([String(name), inner]) >= limit) break;
  } else if (Array.isArray(value) || types.isSet(value)) {
    for (const inner of value) if (entries.push([undefined, inner]) >= limit) break;
  } else {
    for (const name in value) if (entries.push([name, Reflect.get(value, name)]) >= limit) break;
  }
  return entries;
}

/** A value as short text. It reads only as much as it shows, so a huge or circular value costs little. */
function textOf(name: string | undefined, value: unknown, clean: Clean, depth: number): string {
  if (value === undefined || value === null || typeof value === 'function') return '';
  if (name !== undefined && isSecretName(name)) return HIDDEN;
  if (typeof value !== 'object') return clean(String(value), MAX_LENGTH);
  if (ArrayBuffer.isView(value)) return `(${formatBytes(value.byteLength)})`;
  if (depth >= MAX_DEPTH) return '…';
  if ('toJSON' in value && typeof value.toJSON === 'function')
    return textOf(undefined, value.toJSON(), clean, depth + 1);
  const entries = firstEntries(value, MAX_ENTRIES + 1);
  const parts = entries.map(([key, inner], index) => {
    if (index === MAX_ENTRIES) return '…';
    const text = textOf(key, inner, clean, depth + 1);
    return key === undefined ? text : `${clean(key, MAX_NAME_LENGTH)}: ${text}`;
  });
  return entries[0]?.[0] === undefined ? `[${parts.join(', ')}]` : `{ ${parts.join(', ')} }`;
}

/** The first fields of an item, each as short text without secrets. */
export function previewOf(item: object, clean: Clean): Map<string, string> {
  try {
    return new Map(
      firstEntries(item, MAX_FIELDS).map(([name, value], index) => [
        clean(name ?? String(index), MAX_NAME_LENGTH),
        clean(textOf(name, value, clean, 0), MAX_LENGTH),
      ]),
    );
  } catch {
    // A getter or a toJSON() of the item threw. The output reports that, when it reads the item.
    return new Map();
  }
}
