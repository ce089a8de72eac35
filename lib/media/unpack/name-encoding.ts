import { isUtf8 } from 'node:buffer';
import { decode, requireEncoding } from '../../base/encoding.js';

/** The characters of bytes 128 to 255 in the Latin DOS code pages. The WHATWG Encoding Standard lacks them. */
const DOS_PAGES: Readonly<Record<string, string>> = {
  cp437:
    'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐' +
    '└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\xa0',
  cp850:
    'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐' +
    '└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\xad±‗¾¶§÷¸°¨·¹³²■\xa0',
  cp852:
    'ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐' +
    '└┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\xad˝˛ˇ˘§÷¸°¨˙űŘř■\xa0',
  cp857:
    'ÇüéâäàåçêëèïîıÄÅÉæÆôöòûùİÖÜø£ØŞşáíóúñÑĞğ¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐' +
    '└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ºªÊËÈ\ufffdÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµ\ufffd×ÚÛÙìÿ¯´\xad±\ufffd¾¶§÷¸°¨·¹³²■\xa0',
};
/** Windows' numbers for the code pages that the Encoding Standard knows by other labels. */
const LABELS: Readonly<Record<string, string>> = {
  cp874: 'windows-874',
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
};
const WINDOWS_LATIN: RegExp = /^(?:windows-125[02478]|iso-8859-2)$/;
/** A capital after a small letter, or a small letter after two capitals, where one of them is not ASCII. */
const MIXED_CASE: RegExp = /(?![a-z][A-Z])\p{Ll}\p{Lu}|(?![A-Z]{2}[a-z])\p{Lu}{2}\p{Ll}/gu;
/** Signs of a wrong Latin code page: a symbol, another script, a rare letter, or a run or a word of accented letters. */
const NOT_LATIN: RegExp =
  /[^\0-\x7f\p{Script=Latin}]|[ƒªºⁿÿ]|[^\0-\x7f][@[^`{|]|[^\0-\x7f]{4}|(?<!\p{L})[^\0-\x7f]{2,}(?!\p{L})/gu;
/** The bytes of each script's common characters. A text in another encoding soon has a byte outside them. */
const COMMON_BYTES: Readonly<Record<string, RegExp>> = {
  ibm866: /[\x80-\xaf\xe0-\xf7\xfc]/g,
  shift_jis: /[\x81-\x83\x88-\x98][\x40-\xfc]/g,
  gbk: /[\xa1\xa3\xb0-\xd7][\xa1-\xfe]/g,
  'euc-kr': /[\xb0-\xc8][\xa1-\xfe]/g,
  big5: /[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]/g,
  'windows-1251': /[\xa8\xb8\xb9\xc0-\xff]/g,
};
const SAMPLE_NAMES = 200;

/** Returns the canonical name of the encoding that a user gave. Throws if it is unknown. */
export function requireNameEncoding(label: string): string {
  const page = label.toLowerCase().replace(/^(?:cp|ibm)-?/, 'cp');
  return Object.hasOwn(DOS_PAGES, page)
    ? page
    : requireEncoding(Object.hasOwn(LABELS, page) ? (LABELS[page] as string) : label);
}

function decodeName(bytes: Buffer, encoding: string): string {
  const page = DOS_PAGES[encoding];
  if (!page) return decode(bytes, encoding);
  return bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => page.charAt(byte.charCodeAt(0) - 128));
}

/**
 * Guesses one encoding for all names. The detector for pages knows no Latin DOS code page, and needs more text than a
 * few names give. So it decides only among the encodings in which the names look right, or if there is none.
 */
async function guessEncoding(names: readonly Buffer[], isZip: boolean): Promise<string> {
  const parts = new Set(names.slice(0, SAMPLE_NAMES).flatMap((name) => name.toString('latin1').split('/')));
  const bytes = [...parts].join('\n');
  const sample = Buffer.from(bytes, 'latin1');
  const count = (encoding: string, signs: RegExp): number =>
    decodeName(sample, encoding).match(signs)?.length ?? 0;
  const faultsOf = (encoding: string): number => count(encoding, NOT_LATIN) + count(encoding, MIXED_CASE);

  const detected = (await import('../../select/detect-encoding.js')).detectEncoding(sample);
  const isLatin = WINDOWS_LATIN.test(detected);
  const [windows, dos] = [isLatin ? detected : 'windows-1252', Object.keys(DOS_PAGES)];
  const latin = (isZip ? [...dos, windows] : [windows, ...dos]).reduce((best, each) =>
    faultsOf(each) < faultsOf(best) ? each : best,
  );
  // In Latin text, most bytes outside ASCII stand next to an ASCII letter.
  const besideLetters = bytes.match(/(?<=[a-z])[\x80-\xff]|[\x80-\xff](?=[a-z])/gi)?.length ?? 0;
  const share = besideLetters / bytes.replace(/[^\x80-\xff]/g, '').length;
  if (share > 0.5 && (faultsOf(latin) === 0 || (isLatin && share > 0.75))) return latin;

  const fitting = Object.entries(COMMON_BYTES)
    .filter(
      ([name, common]) => !/[\x80-\xff]/.test(bytes.replace(common, '')) && count(name, MIXED_CASE) === 0,
    )
    .map(([name]) => name)
    // One or two Cyrillic letters are more likely a character of another script.
    .filter((name) => !/866|1251/.test(name) || /[\x80-\xff]{3}/.test(bytes));
  if (fitting.includes(detected)) return detected;
  // Greek, Hebrew and Arabic use the same bytes as Cyrillic, so only the detector can tell them apart.
  if (/^(?:windows|iso|koi8)/.test(detected) && !isLatin && parts.size > 2) return detected;
  return fitting[0] ?? (isLatin ? latin : detected);
}

/** Decodes the names that are still bytes: as UTF-8 if all are valid UTF-8, and otherwise in `encoding` or by a guess. */
export async function decodeNames(
  names: readonly (string | Buffer)[],
  isZip: boolean,
  encoding: string | undefined,
): Promise<string[]> {
  const legacy = names.filter((name): name is Buffer => typeof name !== 'string' && !isUtf8(name));
  if (legacy.length === 0) return names.map(String);
  const chosen = encoding ?? (await guessEncoding(legacy, isZip));
  return names.map((name) => (typeof name === 'string' ? name : decodeName(name, chosen)));
}
