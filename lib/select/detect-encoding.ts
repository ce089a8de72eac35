import { detectAll } from 'jschardet';
import { decode, encodingFor, utf8Share } from '../base/encoding.js';

interface Candidate {
  name: string;
  confidence: number;
}

const WESTERN = 'windows-1252';
/** The legacy encodings that browsers detect, by jschardet's names. */
const CANDIDATES: string[] = [
  ...['gb18030', 'big5', 'cp932', 'euc-jp', 'cp949', 'cp874', 'koi8-r', 'koi8-u', 'cp866'],
  ...[1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => `windows-${page}`),
  ...[2, 5, 6, 7].map((part) => `iso-8859-${part}`),
];
/** The names that are not WHATWG labels. GBK decodes all of GB18030, and is what a browser sends forms in. */
const NAMES: Readonly<Record<string, string>> = {
  gb18030: 'gbk',
  cp932: 'shift_jis',
  cp949: 'euc-kr',
  cp874: 'windows-874',
};
const LATIN = /^(?:windows-125[0478]|iso-8859-2)$/;
const MULTI_BYTE = /^(?:gbk|big5|shift_jis|euc-jp|euc-kr)$/;

/** The Latin encodings share most letters, so one must beat windows-1252 by this factor, and by this margin
 * divided by the number of words that it reads differently. */
const LATIN_FACTOR = 1.03;
const LATIN_MARGIN = 0.06;
const MIN_CHANGED_WORDS = 2;
/** Below this confidence, the text resembles no language. */
const MIN_CONFIDENCE = 0.04;

const SAMPLE_BYTES = 4096;
/** How much ASCII text is kept on each side of a non-ASCII byte. */
const CONTEXT_BYTES = 40;

/**
 * The text around the non-ASCII bytes. Markup and scripts would drown a page's few words. `<`, `>` and a line feed are
 * never part of a multi-byte character, so the text can be cut at them.
 */
function sampleOf(bytes: string): Buffer {
  const pieces = new Set<string>();
  const text = new RegExp(
    `[\\x80-\\xff](?:[^<>\\n\\x80-\\xff]{0,${CONTEXT_BYTES}}[\\x80-\\xff]){0,${SAMPLE_BYTES}}[^<>\\n\\x80-\\xff]{0,${CONTEXT_BYTES}}`,
    'g',
  );
  let [size, end] = [0, 0];
  for (const { 0: found, index } of bytes.matchAll(text)) {
    const before = bytes.slice(Math.max(index - CONTEXT_BYTES, end), index).replace(/^.*[<>\n]/s, '');
    if (!pieces.has(before + found)) size += before.length + found.length;
    pieces.add(before + found);
    end = index + found.length;
    if (size >= SAMPLE_BYTES) break;
  }
  return Buffer.from([...pieces].join(' ').slice(0, SAMPLE_BYTES), 'latin1');
}

/**
 * Whether the text has whole words in a script other than Latin. A Western page that is decoded wrongly has only single
 * foreign letters, inside Latin words or alone, or one symbol repeated. Other wrongly decoded text has capitals in the
 * middle of its words.
 */
function hasForeignWords(text: string, encoding: string): boolean {
  const shortest = MULTI_BYTE.test(encoding) ? 2 : 3;
  const runs = text.match(/(?:(?![\0-\u036f\uff61-\uff9f])[\p{L}\p{M}])+/gu) ?? [];
  const inWords = runs
    .filter((run) => new Set(run).size >= shortest && !/\p{Ll}\p{Lu}/u.test(run))
    .join('').length;
  return inWords > 0 && inWords * 2 >= runs.join('').length;
}

/** Whether another Latin encoding is clearly a better reading than windows-1252. */
function beatsWestern(sample: Buffer, { name, confidence }: Candidate, western: number): boolean {
  const [text, asWestern] = [decode(sample, name), decode(sample, WESTERN)];
  const count = (letters: RegExp): number => asWestern.match(letters)?.length ?? 0;
  // Latin text is mostly ASCII, and has no control characters.
  if (count(/[^\0-\x7f]/g) * 3 > text.length * 2 || /[\x80-\x9f]/.test(text)) return false;
  // Icelandic ð and þ look like Turkish letters, but Turkish has no acute accents.
  if (name === 'windows-1254' && count(/[áéíóúæ]/g) * 4 > count(/[ðþý]/g)) return false;
  // Polish and Czech letters turn into symbols in the middle of a word.
  if (/\p{L}[£¥©±³¹¼¾¿¶]\p{Ll}/u.test(asWestern)) return confidence > western;
  const words = new Set(text.split(' '));
  const changed = new Set(asWestern.split(' ').filter((word) => !words.has(word))).size;
  return changed >= MIN_CHANGED_WORDS && confidence > western * LATIN_FACTOR + LATIN_MARGIN / changed;
}

/** The encoding in a `<meta>` that is too broken to count as a declaration, as with `httpequiv` or no `http-equiv`. */
function hintIn(bytes: string): string | undefined {
  const label = /<meta\s[^<>]{0,200}?charset\s*[=:]\s*["']?([\w-]+)/i.exec(bytes)?.[1];
  return label && encodingFor(label);
}

function rank(sample: Buffer): Candidate[] {
  return detectAll(sample, { detectEncodings: CANDIDATES, minimumThreshold: 0 }).map(
    ({ encoding, confidence }) => {
      const label = encoding?.toLowerCase() ?? '';
      return { name: NAMES[label] ?? encodingFor(label) ?? 'utf-8', confidence };
    },
  );
}

/** The best of the candidates that is ahead of windows-1252 by clear evidence. */
function firstConvincing(ranked: Candidate[], sample: Buffer): string | undefined {
  const western = ranked.find(({ name }) => name === WESTERN)?.confidence ?? 0;
  return ranked.find((candidate) => {
    const { name, confidence } = candidate;
    if (confidence <= western || name.startsWith('utf-')) return false;
    if (LATIN.test(name)) return beatsWestern(sample, candidate, western);
    return confidence > MIN_CONFIDENCE && hasForeignWords(decode(sample, name), name);
  })?.name;
}

/**
 * jschardet rules out the multi-byte encodings if 16 or more non-ASCII bytes have little variety, as in a repeated
 * phrase or in katakana. So this asks about the first few bytes alone.
 */
function multiByteFromStart(sample: Buffer): string | undefined {
  const length = /^(?:[^\x80-\xff]*[\x80-\xff]){14}/.exec(sample.toString('latin1'))?.[0].length;
  const [best] = length ? rank(sample.subarray(0, length)) : [];
  return best && MULTI_BYTE.test(best.name) ? firstConvincing([best], sample) : undefined;
}

/**
 * The likeliest encoding of text that declares none and is not valid UTF-8. Most such pages are Western, and a few
 * accents say little. So another encoding needs clear evidence, and windows-1252 wins otherwise.
 */
export function detectEncoding(body: Buffer): string {
  // UTF-8 with a few stray bytes, or cut inside a character.
  if (utf8Share(body) >= 0.8) return 'utf-8';
  const bytes = body.toString('latin1');
  const sample = sampleOf(bytes);
  const ranked = rank(sample);
  // A hint settles a close call. It does not overrule the text, because it may have been copied from another page.
  const hint = hintIn(bytes);
  const hinted = ranked.find(({ name }) => name === hint);
  if (hinted && hinted.confidence * 2 >= (ranked[0]?.confidence ?? 0)) return hinted.name;
  const name = firstConvincing(ranked, sample) ?? multiByteFromStart(sample) ?? WESTERN;
  // KOI8-U only adds a few letters to KOI8-R.
  return name === 'koi8-u' && decode(sample, name) === decode(sample, 'koi8-r') ? 'koi8-r' : name;
}
