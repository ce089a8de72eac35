import { detectAll } from 'jschardet';
import { decode, encodingFor, utf8Share } from '../base/encoding.js';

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

/** The Latin encodings share most letters, so one must beat windows-1252 by this factor and this margin. */
const LATIN_FACTOR = 1.05;
const LATIN_MARGIN = 0.02;
/** Below this confidence, the text resembles no language. */
const MIN_CONFIDENCE = 0.05;

const SAMPLE_BYTES = 4096;
/** How much ASCII text is kept on each side of a non-ASCII byte. */
const CONTEXT_BYTES = 40;

/**
 * The text around the non-ASCII bytes. Markup and scripts would drown a page's few words. `<`, `>` and a line feed are
 * never part of a multi-byte character, so the text can be cut at them.
 */
function sampleOf(bytes: string): Buffer {
  const pieces: string[] = [];
  const text = new RegExp(
    `[\\x80-\\xff](?:[^<>\\n\\x80-\\xff]{0,${CONTEXT_BYTES}}[\\x80-\\xff]){0,${SAMPLE_BYTES}}[^<>\\n\\x80-\\xff]{0,${CONTEXT_BYTES}}`,
    'g',
  );
  let [size, end] = [0, 0];
  for (const { 0: found, index } of bytes.matchAll(text)) {
    const before = bytes.slice(Math.max(index - CONTEXT_BYTES, end), index).replace(/^.*[<>\n]/s, '');
    pieces.push(before + found);
    size += before.length + found.length;
    end = index + found.length;
    if (size >= SAMPLE_BYTES) break;
  }
  return Buffer.from(pieces.join(' ').slice(0, SAMPLE_BYTES), 'latin1');
}

/**
 * Whether the text has whole words in a script other than Latin. A Western page that is decoded wrongly has only single
 * foreign letters, inside Latin words or alone, or one symbol repeated.
 */
function hasForeignWords(text: string, encoding: string): boolean {
  const shortest = MULTI_BYTE.test(encoding) ? 2 : 3;
  const runs = text.match(/(?:(?![\0-\u036f\uff61-\uff9f])[\p{L}\p{M}])+/gu) ?? [];
  const inWords = runs.filter((run) => new Set(run).size >= shortest).join('').length;
  return inWords > 0 && inWords * 2 >= runs.join('').length;
}

/**
 * The likeliest encoding of text that declares none and is not valid UTF-8. Most such pages are Western, and a few
 * accents say little. So another encoding needs clear evidence, and windows-1252 wins otherwise.
 */
export function detectEncoding(body: Buffer): string {
  // UTF-8 with a few stray bytes, or cut inside a character.
  if (utf8Share(body) >= 0.8) return 'utf-8';
  const sample = sampleOf(body.toString('latin1'));
  const ranked = detectAll(sample, { detectEncodings: CANDIDATES, minimumThreshold: 0 }).map(
    ({ encoding, confidence }) => {
      const label = encoding?.toLowerCase() ?? '';
      return { name: NAMES[label] ?? encodingFor(label), confidence };
    },
  );
  const western = ranked.find(({ name }) => name === WESTERN)?.confidence ?? 0;
  for (const { name, confidence } of ranked) {
    if (name === WESTERN) break;
    if (name === undefined || name.startsWith('utf-')) continue;
    const convincing = LATIN.test(name)
      ? confidence > western * LATIN_FACTOR + LATIN_MARGIN
      : confidence > MIN_CONFIDENCE && hasForeignWords(decode(sample, name), name);
    if (convincing) return name;
  }
  return WESTERN;
}
