import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { ResponseNormalizer } from '../../dist/http/wire/response-normalizer.js';
import { headingAt } from './support/raw-site.js';
import { roughServers } from './support/rough-servers.js';

describe('a page that a browser loads is loaded, on the first try', { concurrency: 8 }, () => {
  for (const { name, routes, expect } of roughServers) {
    test(name, async () => {
      const options = { retries: 0, robots: false };
      assert.equal(await headingAt(routes, options), expect);
      if (routes['/'][0].length > 1000 || name === 'length from before gzip') return;
      assert.equal(await headingAt(routes, { ...options, piece: 13, onChunk() {} }), expect, 'in pieces');
    });
  }
});

const answer = (rest) => ({ '/': [`HTTP/1.1 200 OK\r\n${rest}`] });

for (const [name, routes, code] of [
  ['two different lengths', answer('Content-Length: 1\r\nContent-Length: 2\r\n\r\nab'), 'INVALID_RESPONSE'],
  ['headers past the limit', answer(`X: ${'a'.repeat(300_000)}\r\n\r\n`), 'INVALID_RESPONSE'],
  ['a chunk without a size', answer('Transfer-Encoding: chunked\r\n\r\n<h1>\r\n'), 'INVALID_RESPONSE'],
  ['no HTTP at all', { '/': ['SSH-2.0-OpenSSH\r\n'] }, 'INVALID_RESPONSE'],
  ['no answer', { '/': [''] }, 'CONNECTION_LOST'],
  ['half a head', answer('Content-Ty'), 'CONNECTION_LOST'],
  ['a short body', answer('Content-Length: 50\r\n\r\n<h1>ok</h1>'), 'TRUNCATED'],
  ['no last chunk', answer('Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n'), 'TRUNCATED'],
  ['gzip that is none', answer('Content-Encoding: gzip\r\n\r\n<h1>not so</h1>'), 'INVALID_COMPRESSION'],
  ['gzip six times over', answer(`Content-Encoding: ${'gzip,'.repeat(6)}\r\n\r\n`), 'INVALID_COMPRESSION'],
]) {
  test(`${name} fails as ${code}`, async () => assert.equal(await headingAt(routes), code));
}

test('the normalizer gives the same body however the bytes are split', () => {
  const lineEnd = fc.constantFrom('\r\n', '\n');
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }), { maxLength: 5 });
  const pad = fc.constantFrom('', ' ', ';a=b', '\t ; x');
  const cuts = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 });
  const property = fc.property(chunks, lineEnd, pad, cuts, (data, end, padding, sizes) => {
    const texts = data.map((bytes) => Buffer.from(bytes).toString('latin1'));
    const framed = texts.map((text) => `${text.length.toString(16)}${padding}${end}${text}${end}`).join('');
    const head = `HTTP/1.1 100 Go${end}${end}HTTP/1.1 200 OK${end}Transfer-Encoding: chunked${end}${end}`;
    const wire = Buffer.from(`${head}${framed}0${end}${end}`, 'latin1');
    const normalizer = new ResponseNormalizer();
    let out = '';
    normalizer.expect('GET');
    for (let at = 0, turn = 0; at < wire.length; at += sizes[turn++ % sizes.length]) {
      out += normalizer.write(wire.subarray(at, at + sizes[turn % sizes.length]))?.toString('latin1') ?? '';
    }
    let rest = out.replace(/^HTTP\/1\.1 200 (OK)?\r\ntransfer-encoding: chunked\r\n\r\n/i, '');
    let body = '';
    while (rest !== '0\r\n\r\n') {
      const [line, hex] = /^([\da-f]+)\r\n/.exec(rest);
      const size = Number.parseInt(hex, 16);
      body += rest.slice(line.length, line.length + size);
      rest = rest.slice(line.length + size + 2);
    }
    assert.deepEqual([body, normalizer.error, normalizer.hasStrayBytes], [texts.join(''), undefined, false]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
