import { SilklineError } from '../base/error.js';

// Words are kept as bytes, one to a character, since `$'\xff'` in a body need not be UTF-8.

const SIMPLE_ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  E: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '\\': '\\',
  "'": "'",
  '"': '"',
  '?': '?',
};

export function bytesOf(text: string): string {
  return Buffer.from(text).toString('latin1');
}

export function invalidCurl(fault: string): SilklineError {
  return new SilklineError('INVALID_CURL', `Cannot read the curl command: ${fault}`);
}

function unclosed(): SilklineError {
  return invalidCurl('a quote is not closed. Copy the whole command.');
}

/** The inside of bash's `$'…'`. A run of `\u` is read as one, since a browser writes an emoji as two. */
function ansiC(text: string): string {
  return text.replace(
    /\\(?:x[\da-f]{1,2}|[0-7]{1,3}|.)(?:(?<=\\u)[\da-f]{4}(?:\\u[\da-f]{4})*)?/gis,
    (found) => {
      if (/^\\u./.test(found)) return bytesOf(JSON.parse(`"${found.toLowerCase()}"`));
      if (/^\\x./.test(found)) return String.fromCharCode(Number.parseInt(found.slice(2), 16));
      if (/^\\[0-7]/.test(found)) return String.fromCharCode(Number.parseInt(found.slice(1), 8) & 255);
      return SIMPLE_ESCAPES[found.slice(1)] ?? found;
    },
  );
}

/** Where the quote that opens before `from` closes. A loop, as a regular expression overflows on a large body. */
function closing(text: string, from: number, quote: string, escapes: boolean): number {
  for (let at = from; at < text.length; at++) {
    if (text[at] === quote) return at;
    if (escapes && text[at] === '\\') at++;
  }
  throw unclosed();
}

function bashWords(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (let at = 0; at <= text.length; at++) {
    const char = text[at] ?? ' ';
    const ansi = char === '$' && text[at + 1] === "'";
    const continued = /^[\\`][ \t]*\r?\n/.exec('\\`'.includes(char) ? text.slice(at, at + 80) : '');
    if (continued) at += continued[0].length - 1;
    else if (/[ \t\r\n;|]/.test(char)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      if (char === '|') break;
    } else if (ansi || char === "'" || char === '"') {
      const from = at + (ansi ? 2 : 1);
      at = closing(text, from, ansi ? "'" : char, char !== "'");
      const inside = text.slice(from, at);
      const plain = char === '"' ? inside.replace(/\\(?:\r?\n|([$`"\\]))/g, '$1') : inside;
      word = (word ?? '') + (ansi ? ansiC(inside) : plain);
    } else word = (word ?? '') + (char === '\\' ? (text[++at] ?? '') : char);
  }
  return words;
}

/** What cmd.exe hands to a program: carets are gone, except within quotes that have none themselves. */
function withoutCarets(text: string): string {
  return text.replace(/"[^"]*"|\^\r?\n(\r?\n)?|\^(.)/gs, (found, newline, escaped) =>
    found.startsWith('"') ? found : (escaped ?? newline ?? ''),
  );
}

/** Browsers double every backslash for cmd, although Windows only undoes that before a quote. */
function cmdWords(given: string): string[] {
  const text = withoutCarets(given);
  const words: string[] = [];
  let word: string | undefined;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at] as string;
    const next = text[at + 1] ?? ' ';
    if (!quoted && /[ \t]/.test(char)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if ((char === '\\' && '\\"$`'.includes(next)) || (quoted && char + next === '""')) {
      word = (word ?? '') + text[++at];
    } else if (char === '"') {
      quoted = !quoted;
      word ??= '';
    } else if (quoted || word !== undefined || !/[\r\n]/.test(char)) word = (word ?? '') + char;
  }
  if (quoted) throw unclosed();
  return word === undefined ? words : [...words, word];
}

function isForCmd(text: string): boolean {
  const firstQuote = /\^?["']/.exec(text)?.[0];
  if (firstQuote === '^"') return true;
  if (firstQuote === "'" || /[\\`]\r?\n/.test(text)) return false;
  return /^curl\.exe|\^\r?\n/i.test(text) || (!/ -[\w-]+ \$?'/.test(text) && /[^\s\\]""|"%"/.test(text));
}

/** The arguments that a shell would give to the program, whether the command is written for bash or for cmd. */
export function wordsOf(command: string): string[] {
  const text = bytesOf(command.trim().replace(/^[$>] +/, ''));
  return isForCmd(text) ? cmdWords(text) : bashWords(text);
}
