import assert from 'node:assert/strict';
import { createHash, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { WARCParser } from 'warcio';

function digestOf(bytes) {
  const bits = [...createHash('sha1').update(bytes).digest()].map((byte) =>
    byte.toString(2).padStart(8, '0'),
  );
  const letter = (five) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'[Number.parseInt(five, 2)];
  return `sha1:${bits.join('').replace(/.{5}/g, letter)}`;
}

/**
 * Reads an archive, given as a path or as bytes, with warcio. It checks each record's version, length and digests, and
 * that each is one gzip member. `head` is the HTTP head as text, and `body` is what follows it.
 */
export async function readArchive(source) {
  const file = typeof source === 'string' ? readFileSync(source) : source;
  const parser = new WARCParser([file], { parseHttp: false });
  const records = [];
  for await (const record of parser) {
    const block = Buffer.from(await record.readFully());
    const field = (name) => record.warcHeader(name);
    const split = block.indexOf('\r\n\r\n') + 4;
    const [head, body] = [block.toString('latin1', 0, split), block.subarray(split)];
    assert.equal(record.warcHeaders.statusline, 'WARC/1.1');
    assert.equal(block.length, record.warcContentLength);
    assert.equal(field('WARC-Block-Digest'), digestOf(block));
    if (record.warcType === 'response') assert.equal(field('WARC-Payload-Digest'), digestOf(body));
    records.push({
      type: record.warcType,
      url: record.warcTargetURI,
      field,
      head,
      body,
      offset: parser.offset,
    });
  }
  for (const [at, { offset, field }] of records.entries()) {
    const stored = file.subarray(offset, records[at + 1]?.offset);
    const text = (file[0] === 0x1f ? gunzipSync(stored) : stored).toString('latin1');
    assert.equal(text.length, text.indexOf('\r\n\r\n') + Number(field('Content-Length')) + 8);
  }
  return records;
}

/** The paths of the responses among `records`, in order. */
export function responsePaths(records) {
  return records.filter(({ type }) => type === 'response').map(({ url }) => new URL(url).pathname);
}

/** The bytes of one record, as another program might write it. */
export function record(type, url, block, fields = {}) {
  const all = {
    'WARC-Type': type,
    'WARC-Record-ID': `<urn:uuid:${randomUUID()}>`,
    'WARC-Date': '2026-01-01T00:00:00Z',
    'WARC-Target-URI': url,
    ...fields,
    'Content-Length': Buffer.byteLength(block),
  };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.concat(
    [`WARC/1.0\r\n${lines.join('')}\r\n`, block, '\r\n\r\n'].map((part) => Buffer.from(part)),
  );
}

/** A response record with this body. */
export function responseRecord(url, body, { status = 200, headers = '', ...fields } = {}) {
  const head = `HTTP/1.1 ${status} X\r\nContent-Type: text/html\r\n${headers}\r\n`;
  return record('response', url, Buffer.concat([Buffer.from(head), Buffer.from(body)]), fields);
}
