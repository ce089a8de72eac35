// JSON.parse rounds long integers, and on Node 20 a reviver cannot see their digits. So they are put in quotes first.

/** Options for `json()` and `jsonLd()`. */
export interface ParseJsonOptions {
  /**
   * What to give for an integer whose digits a number would change, such as 1234567890123456789: a string of its
   * digits, a BigInt, or the rounded number that `JSON.parse` gives.
   * @default 'string'
   */
  bigIntegers?: 'string' | 'bigint' | 'number';
}

/** A number keeps every integer that has fewer digits than this. */
const MIN_DIGITS = 16;

function isDigit(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  return code >= 48 && code <= 57;
}

/** The first character from `at` on, in the direction of `step`, that is not white space. At an end it is a comma. */
function neighbour(text: string, from: number, step: 1 | -1): string {
  let at = from;
  while (text.charCodeAt(at) <= 32) at += step;
  return text[at] ?? ',';
}

/** The ranges that look like an integer value that a number would change. Some may be inside strings. */
function candidatesIn(text: string): [start: number, end: number][] {
  const found: [number, number][] = [];
  // Every long run of digits covers one of these positions, so most of the text is never read.
  for (let at = MIN_DIGITS - 1; at < text.length; at += MIN_DIGITS) {
    if (!isDigit(text, at)) continue;
    let start = at;
    while (start > 0 && isDigit(text, start - 1)) start--;
    while (at < text.length && isDigit(text, at)) at++;
    if (at - start < MIN_DIGITS || text[start] === '0') continue;
    if (text[start - 1] === '-') start--;
    if (!':,['.includes(neighbour(text, start - 1, -1)) || !',]}'.includes(neighbour(text, at, 1))) continue;
    const digits = text.slice(start, at);
    if (String(Number(digits)) !== digits) found.push([start, at]);
  }
  return found;
}

/** The offset after the string whose opening quote is at `start`. */
export function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at + 1;
  }
  return text.length;
}

/** Writes each of the ranges that is outside a string as a string that begins with `prefix`. */
function quoted(text: string, ranges: readonly [number, number][], prefix: string): string {
  let [result, copied, afterString, quote] = ['', 0, 0, text.indexOf('"')];
  for (const [start, end] of ranges) {
    while (quote >= 0 && quote < start) {
      afterString = endOfString(text, quote);
      quote = text.indexOf('"', afterString);
    }
    if (afterString > start) continue;
    result += `${text.slice(copied, start)}"${prefix}${text.slice(start, end)}"`;
    copied = end;
  }
  return result + text.slice(copied);
}

/** Like `JSON.parse`, but no integer loses a digit. */
export function parseExactly(text: string, { bigIntegers = 'string' }: ParseJsonOptions = {}): unknown {
  const ranges = bigIntegers === 'number' ? [] : candidatesIn(text);
  if (ranges.length === 0) return JSON.parse(text);
  try {
    if (bigIntegers === 'string') return JSON.parse(quoted(text, ranges, ''));
    // A random prefix tells these strings from the ones that the text had.
    const prefix = crypto.randomUUID();
    return JSON.parse(quoted(text, ranges, prefix), (_key, value) =>
      typeof value === 'string' && value.startsWith(prefix) ? BigInt(value.slice(prefix.length)) : value,
    );
  } catch (error) {
    // The error for the original text has the right position.
    JSON.parse(text);
    throw error;
  }
}
