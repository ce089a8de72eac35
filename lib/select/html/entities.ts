import { decodeHTML, decodeHTMLAttribute } from 'entities/decode';

/** These cover nearly all character references on real pages, and need no look-up in the full table of 2,231. */
const COMMON: ReadonlyMap<string, string> = new Map([
  ['lt', '<'],
  ['gt', '>'],
  ['amp', '&'],
  ['quot', '"'],
  ['nbsp', '\u00a0'],
]);

function common(name: string): string | undefined {
  if (name.charCodeAt(0) !== 0x23) return COMMON.get(name);
  if (!/^#(?:\d+|x[\da-fA-F]+)$/.test(name)) return undefined;
  const code = Number(`0${name.slice(1)}`);
  return (code >= 0x20 && code < 0x7f) || (code >= 0xa0 && code < 0xd800)
    ? String.fromCharCode(code)
    : undefined;
}

export function decodeEntities(text: string, inAttribute: boolean): string {
  let decoded = '';
  let done = 0;
  for (let start = text.indexOf('&'); start >= 0; start = text.indexOf('&', done)) {
    const end = text.indexOf(';', start);
    const character = end < 0 || end - start > 8 ? undefined : common(text.slice(start + 1, end));
    if (character === undefined) return inAttribute ? decodeHTMLAttribute(text) : decodeHTML(text);
    decoded += text.slice(done, start) + character;
    done = end + 1;
  }
  return decoded + text.slice(done);
}
