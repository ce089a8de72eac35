import type { FormatOptions } from '../options.js';
import type { Format } from './format.js';

function unicodeEscape(codePoint: number): string {
  const units = String.fromCodePoint(codePoint).split('');
  return units.map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`).join('');
}

export function ndjsonFormat({ eol = '\n' }: FormatOptions): Format {
  return {
    row: (row) => JSON.stringify(row ?? null) + eol,
    head: () => '',
    between: '',
    tail: '',
    empty: () => '',
    escape: unicodeEscape,
  };
}

export function jsonFormat({ indent = 0 }: FormatOptions): Format {
  return {
    row: (row) => (indent ? JSON.stringify([row], null, indent).slice(2, -2) : JSON.stringify(row ?? null)),
    head: () => '[\n',
    between: ',\n',
    tail: '\n]\n',
    empty: () => '[]\n',
    escape: unicodeEscape,
  };
}
