import { createHash } from 'node:crypto';
import { encode } from '../../base/encoding.js';
import { percentEncode } from '../resolve.js';
import type { Entry } from './entries.js';

function withCrLf(text: string): string {
  return text.replace(/\r\n?|\n/g, '\r\n');
}

/** Outside multipart, a file is sent as its name. */
function pairsOf(entries: Entry[]): string[][] {
  return entries.map(([name, value]) =>
    [name, typeof value === 'string' ? value : value.filename].map(withCrLf),
  );
}

export function urlEncoded(entries: Entry[], encoding: string): string {
  const escaped = (text: string): string =>
    percentEncode(encode(text, encoding), /[^\w*. -]/g).replaceAll(' ', '+');
  return pairsOf(entries)
    .map((pair) => pair.map(escaped).join('='))
    .join('&');
}

function multipart(entries: Entry[], encoding: string, boundary: string): Buffer {
  const quoted = (text: string): string => `"${percentEncode(encode(text, encoding), /["\r\n]/g)}"`;
  const parts = entries.flatMap(([name, value]) => {
    let head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(withCrLf(name))}`;
    if (typeof value !== 'string') {
      const type = /^[ -~]+$/.test(value.type ?? '') ? value.type : 'application/octet-stream';
      head += `; filename=${quoted(value.filename)}\r\nContent-Type: ${type}`;
    }
    const body = typeof value === 'string' ? encode(withCrLf(value), encoding) : Buffer.from(value.body);
    return [Buffer.from(`${head}\r\n\r\n`, 'latin1'), body, Buffer.from('\r\n')];
  });
  return Buffer.concat([...parts, Buffer.from(`--${boundary}--\r\n`)]);
}

/** The body of a POST in a form's `enctype`, and its Content-Type. */
export function formBody(
  entries: Entry[],
  enctype: string,
  encoding: string,
): { type: string; body: Buffer } {
  if (enctype === 'multipart/form-data') {
    // The boundary is a hash of the content. So the same submission has the same fingerprint, and no value
    // can contain it.
    const digest = createHash('sha256')
      .update(multipart(entries, encoding, ''))
      .digest('hex');
    const boundary = `----SilklineFormBoundary${digest.slice(0, 32)}`;
    return { type: `${enctype}; boundary=${boundary}`, body: multipart(entries, encoding, boundary) };
  }
  if (enctype === 'text/plain') {
    const lines = pairsOf(entries).map((pair) => `${pair.join('=')}\r\n`);
    return { type: enctype, body: encode(lines.join(''), encoding) };
  }
  return { type: 'application/x-www-form-urlencoded', body: Buffer.from(urlEncoded(entries, encoding)) };
}
