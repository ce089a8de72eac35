const MARKUP = /[\\*`[\]<>~|]|&(?=#?\w+;)|(?<![a-zA-Z\d])_|_(?![a-zA-Z\d])/g;

/** Escapes what Markdown would read as markup anywhere in a line. An underscore inside a word is safe. */
export function escapeText(text: string): string {
  return text.replace(MARKUP, '\\$&');
}

/**
 * GFM makes a link of a bare address, and reads no escapes or markup up to the next space. This disables that for
 * each address that has an escape in it, and for one that touches markup.
 */
export function escapeAddresses(escaped: string, afterMarkup: boolean, beforeMarkup: boolean): string {
  if (!/:\/\/|www\.|@/i.test(escaped)) return escaped;
  return escaped.replace(/\S+/g, (word, at: number) =>
    word.includes('\\') || (afterMarkup && at === 0) || (beforeMarkup && at + word.length === escaped.length)
      ? word.replace(/:(?=\/\/)|(?<=www)\.|@/gi, '\\$&')
      : word,
  );
}

/** Escapes what would start a heading, a list, a rule or a table's delimiter row. */
export function escapeLineStart(line: string): string {
  return line.replace(/^(?:[#=-]|\+(?= |$)|:(?=-))/, '\\$&').replace(/^(\d{1,9})([.)])(?= |$)/, '$1\\$2');
}

/** A run of backticks that is longer than any in `code`. */
export function fenceFor(code: string, minLength: number): string {
  let length = minLength;
  for (const [run] of code.matchAll(/`+/g)) length = Math.max(length, run.length + 1);
  return '`'.repeat(length);
}

export function codeSpan(code: string): string {
  const fence = fenceFor(code, 1);
  const padding = code.startsWith('`') || code.endsWith('`') ? ' ' : '';
  return fence + padding + code + padding + fence;
}

/** Writes a URL so that it cannot end its link or its table cell. */
export function escapeUrl(url: string): string {
  return url.replace(/[\0- <>`|\\\x7f]/g, encodeURIComponent).replace(/[()]|&(?=#?\w+;)/g, '\\$&');
}
