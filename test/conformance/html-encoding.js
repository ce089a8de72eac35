import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodingFor } from '../../dist/base/encoding.js';
import { declaredEncoding } from '../../dist/select/charset.js';
import { parseMediaType } from '../../dist/select/kind.js';
import { Page } from '../../dist/select/page.js';

/** Why we differ on purpose, or undefined for a fault. */
function reasonFor(body, page, expected) {
  const undeclared = declaredEncoding(body, parseMediaType('text/html'), 'html') === undefined;
  if (undeclared && expected === 'windows-1252' && page.encoding === 'utf-8') {
    const same = page.text === body.toString('latin1') ? '; the text is the same either way' : '';
    return `nothing valid is declared and the bytes are valid UTF-8, where the set assumes windows-1252${same}`;
  }
  if (undeclared && /<(script|style)[^>]*>[^<]*<meta/.test(page.text)) {
    return 'the <meta> is only text in a script or a style, which we ignore as Chromium does';
  }
  return undefined;
}

export default async function htmlEncodings(casesFolder) {
  const folder = join(casesFolder, 'html5lib/encoding');
  const misses = new Map();
  let [total, right] = [0, 0];
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.dat'))) {
    const cases = [
      ...readFileSync(join(folder, file), 'latin1').matchAll(/#data\n(.*?)\n#encoding\n(\S+)/gs),
    ];
    for (const [index, [, data, label]] of cases.entries()) {
      const body = Buffer.from(data, 'latin1');
      const page = new Page('http://127.0.0.1/', body, 'text/html');
      total++;
      if (page.encoding === encodingFor(label)) right++;
      else {
        const reason = reasonFor(body, page, encodingFor(label)) ?? `FAULT: ${page.encoding} for ${label}`;
        misses.set(reason, [...(misses.get(reason) ?? []), `${file} ${index + 1}`]);
      }
    }
  }
  console.log(`html5lib/encoding: ${right} of ${total}`);
  for (const [reason, cases] of misses)
    console.log(`  ${cases.length} missed: ${reason}\n    ${cases.join(', ')}`);
  return total > 0 && ![...misses.keys()].some((reason) => reason.startsWith('FAULT'));
}
