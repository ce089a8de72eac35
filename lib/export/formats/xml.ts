import type { FormatOptions } from '../options.js';
import type { Format } from './format.js';

const ASCII_NAME: RegExp = /^[A-Za-z_][\w.-]*$/;
/** Letters that every edition of XML 1.0 allows in a name: Latin-1, Greek, Cyrillic, kana, CJK and Hangul. */
const NAME: RegExp = /^(?![\d.-])[\w.\-À-ÖØ-öø-ÿΑ-ΡΣ-ώЁА-яёぁ-ゔァ-ヺ一-龥가-힣]+$/;
const NEEDS_ESCAPE: RegExp = /[&<>]|[^\t\n -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

/** Escapes text for an element's content. A character that XML 1.0 forbids becomes U+FFFD. */
export function xmlText(value: string): string {
  return value.replace(NEEDS_ESCAPE, (char) => ENTITIES[char] ?? '\ufffd');
}

function attribute(value: string): string {
  return xmlText(value).replace(/["\t\n]/g, (char) => `&#${char.charCodeAt(0)};`);
}

export function xmlFormat({ root = 'items', element = 'item', encoding = 'utf-8' }: FormatOptions): Format {
  // XML allows no character reference in a name, so encodings other than Unicode get only ASCII element names.
  const names = encoding.startsWith('utf-') ? NAME : ASCII_NAME;

  function content(value: unknown): string {
    if (value === null || value === undefined) return '';
    if (typeof value !== 'object') return xmlText(String(value));
    if (Array.isArray(value)) return value.map((each) => `<value>${content(each)}</value>`).join('');
    let markup = '';
    for (const [name, each] of Object.entries(value)) {
      if (each === undefined) continue;
      markup += names.test(name)
        ? `<${name}>${content(each)}</${name}>`
        : `<field name="${attribute(name)}">${content(each)}</field>`;
    }
    return markup;
  }

  const declared = encoding.startsWith('utf-16') ? 'utf-16' : encoding;
  const head = `<?xml version="1.0" encoding="${declared}"?>\n<${root}>\n`;
  const tail = `</${root}>\n`;
  return {
    row: (row) => `<${element}>${content(row)}</${element}>\n`,
    head: () => head,
    between: '',
    tail,
    empty: () => head + tail,
  };
}
