import { decodeHTMLStrict } from 'entities/decode';
import { endOfString, type ParseJsonOptions, parseExactly } from './big-integers.js';
import { attribute, type DocumentNode } from './tree/nodes.js';
import { textContent } from './tree/text.js';

/** Comments, and the marks of CDATA. An HTML comment that starts with JSON is a wrapper, and only its marks go. */
const NOISE =
  /"|\/\*.*?(?:\*\/|$)|\/\/[^\r\n]*|<!--(?=\s*(?:\/[/*]|<!\[|\{\s*"|\[\s*\{))|<!--.*?(?:-->|$)|-->|<!\[CDATA\[|\]\]>|;/gs;
const EVERY_HTML_COMMENT = /"|<!--.*?(?:-->|$)/gs;
const PUNCTUATION = /"|,(?=\s*(?:[\]},]|$))|[}\]](?=\s*[{[])/g;

/** Rewrites the matches of `pattern` that are outside strings. The pattern must also match a quote. */
function outsideStrings(
  text: string,
  pattern: RegExp,
  replace: (match: string) => string,
  replaceString = (string: string): string => string,
): string {
  let [result, copied] = ['', 0];
  pattern.lastIndex = 0;
  for (let found = pattern.exec(text); found; found = pattern.exec(text)) {
    const isString = found[0] === '"';
    if (isString) pattern.lastIndex = endOfString(text, found.index);
    const match = text.slice(found.index, pattern.lastIndex);
    result += text.slice(copied, found.index) + (isString ? replaceString : replace)(match);
    copied = pattern.lastIndex;
  }
  return result + text.slice(copied);
}

/** Escapes raw line breaks, and rewrites the escapes that JSON lacks, such as `\'` and `\x26`. */
function repairString(string: string): string {
  return string.replace(/\\(?:["\\/bfnrt]|u[\da-fA-F]{4}|x[\da-fA-F]{2}|['&])?|\p{Cc}/gu, (found) => {
    if (found.length === 1) return JSON.stringify(found).slice(1, -1);
    if (found[1] === 'x') return `\\u00${found.slice(2)}`;
    return found[1] === "'" || found[1] === '&' ? found[1] : found;
  });
}

/** Repairs the usual errors of templates. The result is an array, because a block may hold several values. */
function repair(text: string): string {
  const bare = outsideStrings(text, NOISE, () => ' ', repairString);
  return `[${outsideStrings(bare, PUNCTUATION, (mark) => (mark === ',' ? '' : `${mark},`))}]`;
}

/** Undoes the escaping of a block that a template has written as the inside of a JavaScript string. */
function withoutBackslashes(text: string): string {
  return JSON.parse(repairString(`"${text.trim()}"`));
}

/** The ways to read a block, from the most literal one. Each gives a JSON array. */
const READINGS: readonly ((text: string) => string)[] = [
  (text) => `[${text}]`,
  (text) => repair(outsideStrings(text, EVERY_HTML_COMMENT, () => ' ')),
  repair,
  (text) => repair(decodeHTMLStrict(text)),
  (text) => repair(decodeHTMLStrict(decodeHTMLStrict(text))),
  (text) => repair(withoutBackslashes(text)),
];

/** The values in a block, or undefined if it cannot be read. A block with only comments has no values. */
function valuesIn(text: string, options: ParseJsonOptions | undefined): unknown[] | undefined {
  let isEmpty = false;
  for (const reading of READINGS) {
    try {
      const values = parseExactly(reading(text), options) as unknown[];
      if (values.length > 0) return values;
      isEmpty = true;
    } catch {
      // The next reading may fit.
    }
  }
  return isEmpty && !text.includes('{') ? [] : undefined;
}

/** The values of a page's JSON-LD blocks with arrays flattened, and the number of blocks that cannot be read. */
export function jsonLdOf(
  document: DocumentNode,
  options?: ParseJsonOptions,
): { values: unknown[]; unreadable: number } {
  let unreadable = 0;
  const values = document.elements.flatMap((element) => {
    const type = element.name === 'script' ? attribute(element, 'type') : undefined;
    if (type === undefined || !/^\s*application\/ld\+json\s*(?:;|$)/i.test(type)) return [];
    let found = valuesIn(textContent(element).trim(), options);
    // Some templates encode the JSON twice.
    if (typeof found?.[0] === 'string' && /^\s*[{[]/.test(found[0])) found = valuesIn(found[0], options);
    if (found === undefined) unreadable++;
    return found?.filter((value) => value !== null).flat() ?? [];
  });
  return { values, unreadable };
}
