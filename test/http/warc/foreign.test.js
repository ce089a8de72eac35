// Archives that other programs have written, and damaged ones.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { request } from 'silkline';
import { crawlAll, execute } from '../../support/crawling.js';
import { findProgram, freePort, needs, tempFolder } from '../../support/programs.js';
import { links, redirect, serve } from '../../support/site.js';
import { record, responseRecord } from '../../support/warc.js';

const wget = findProgram('wget');
const origin = `http://127.0.0.1:${await freePort()}`;
const members = (records) => Buffer.concat(records.map((bytes) => gzipSync(bytes)));

/** Replays requests, and gives each one's text or error code. */
async function answers(replay, targets, options) {
  const start = targets.map((target, data) =>
    request(target.url ?? target, { ...target.init, data: { at: data } }),
  );
  const found = [];
  const parse = ({ data, text }) => {
    found[data.at] = text;
  };
  const onError = ({ request, code }) => {
    found[request.data.at] = code;
  };
  const { log } = await crawlAll({ start, parse, onError }, { replay, ...options });
  return { found, log: log.join('') };
}

function saved(t, bytes) {
  const path = join(tempFolder(t), 'a.warc.gz');
  writeFileSync(path, bytes);
  return path;
}

test("wget's archives are replayed", needs(wget, 'wget'), async (t) => {
  const cwd = tempFolder(t);
  const inPieces = (res, bytes) => void res.write(bytes.subarray(0, 7), () => res.end(bytes.subarray(7)));
  const pages = { '/chunked': 'in two chunks', '/zipped': 'chunked and gzipped', '/old': 'moved' };
  const odd = ['/a b|c?q=[1]&r=é', "/it's?q='x'", '/%7Euser/a^b'];
  const site = await serve(t, {
    '/': links(...Object.keys(pages), ...odd, '/gone'),
    '/chunked': (_req, res) => inPieces(res, Buffer.from(pages['/chunked'])),
    '/zipped': (_req, res) => inPieces(res.setHeader('content-encoding', 'gzip'), gzipSync(pages['/zipped'])),
    '/old': redirect('/new'),
    '/new': 'moved',
    '/search': async (req) => `found ${await req.toArray()}`,
    '/gone': (_req, res) => void res.writeHead(404).end('gone'),
    '*': 'odd',
  });
  const run = (...args) => execute(wget, ['--no-config', '--no-proxy', '--no-hsts', '-q', ...args], { cwd });
  const targets = [...Object.keys(pages), ...odd, '/gone'].map(site.url);
  const expected = [...Object.values(pages), 'odd', 'odd', 'odd', 'HTTP_STATUS'];
  await run('-r', '--warc-file=first', '--warc-cdx', '--compression=gzip', site.url());
  await run('-r', '--warc-file=plain', '--no-warc-compression', site.url());
  await run('-r', '--warc-file=second', '--warc-dedup=first.cdx', site.url());
  await run('--warc-file=post', '--post-data=q=lamp', site.url('/search'));
  const sent = site.log.length;
  const replay = async (names, asked) =>
    (
      await answers(
        names.map((name) => join(cwd, name)),
        asked,
      )
    ).found;
  assert.deepEqual(await replay(['first.warc.gz'], targets), expected);
  assert.deepEqual(await replay(['plain.warc'], targets), expected);
  assert.deepEqual(await replay(['first.warc.gz', 'second.warc.gz'], targets), expected);
  assert.deepEqual(await replay(['second.warc.gz'], [site.url('/new')]), ['NOT_IN_ARCHIVE']);
  const post = (body) => ({ url: site.url('/search'), init: { method: 'POST', body } });
  assert.deepEqual(await replay(['post.warc.gz'], [post('q=lamp'), post('q=desk'), site.url('/search')]), [
    'found q=lamp',
    'NOT_IN_ARCHIVE',
    'NOT_IN_ARCHIVE',
  ]);
  assert.equal(site.log.length, sent);
});

test('the habits of other writers are understood', async (t) => {
  const url = (name) => `${origin}/${name}`;
  const chunked = 'Transfer-Encoding: chunked\r\n';
  const records = [
    record('response', 'dns:shop.example', '20260101 shop.example A 127.0.0.1'),
    responseRecord(url('unframed'), 'no chunks here', { headers: chunked }),
    responseRecord(url('framed'), '3;x=1\r\nabc\r\n0\r\nTrailer: 1\r\n\r\n', { headers: chunked }),
    record('resource', url('resource'), 'only a body', { 'Content-Type': 'text/plain' }),
    responseRecord(url('post'), 'request comes second'),
    record('request', url('post'), 'POST /post HTTP/1.1\r\n\r\nq=1'),
    responseRecord(url('short'), 'half', { headers: 'Content-Length: 9\r\n' }),
    responseRecord(url('marked'), 'half', { 'WARC-Truncated': 'length' }),
    responseRecord(url('bomb'), gzipSync(Buffer.alloc(200_000)), { headers: 'Content-Encoding: gzip\r\n' }),
  ];
  const post = { url: url('post'), init: { method: 'POST', body: 'q=1' } };
  const asked = [...['unframed', 'framed', 'resource', 'short', 'marked', 'bomb'].map(url), post];
  const expected = [
    'no chunks here',
    'abc',
    'only a body',
    'TRUNCATED',
    'TRUNCATED',
    'TOO_LARGE',
    'request comes second',
  ];
  const plain = Buffer.concat(records);
  for (const bytes of [plain, members(records), gzipSync(plain)])
    assert.deepEqual((await answers(saved(t, bytes), asked, { maxBytes: 100_000 })).found, expected);
});

test('what cannot be replayed fails the run, and names the file', async (t) => {
  const replay = (path) => answers(path, [origin]);
  const page = responseRecord(`${origin}/`, 'page');
  await assert.rejects(replay('none.warc.gz'), { code: 'FILE_NOT_FOUND', message: /none\.warc\.gz/ });
  await assert.rejects(replay(tempFolder(t)), { code: 'FILE_NOT_FOUND', message: /has no \.warc/ });
  await assert.rejects(replay([]), { code: 'INVALID_OPTION' });
  for (const [bytes, message] of [
    ['', /no HTTP response/],
    ['<html>', /a\.warc\.gz is not a WARC file/],
    [gzipSync('name,price'), /a\.warc\.gz is not a WARC file/],
    [Buffer.concat([page, Buffer.from('junk'), page]), new RegExp(`damaged after byte ${page.length}`)],
  ])
    await assert.rejects(replay(saved(t, bytes)), { code: 'INVALID_WARC', message });
});

test('an archive that is cut anywhere gives its whole records, and a changed byte never gives a wrong page', async (t) => {
  const path = saved(t, '');
  const bodies = fc.array(fc.stringMatching(/^(WARC\/1\.1|\r\n|[a-z]{1,9}){1,9}$/), {
    minLength: 2,
    maxLength: 5,
  });
  const property = fc.asyncProperty(bodies, fc.nat(), fc.boolean(), async (texts, position, cuts) => {
    const urls = texts.map((_, at) => `${origin}/${at}`);
    const stored = texts.map((text, at) => gzipSync(responseRecord(urls[at], text)));
    const bytes = Buffer.concat(stored);
    const at = stored[0].length + (position % (bytes.length - stored[0].length));
    if (!cuts) bytes[at] ^= 0x55;
    writeFileSync(path, cuts ? bytes.subarray(0, at) : bytes);
    const { found, log, code } = await answers(path, urls).catch((error) => error);
    if (code) return assert.deepEqual([code, cuts], ['INVALID_WARC', false]);
    const ends = stored.map((_, count) => Buffer.concat(stored.slice(0, count + 1)).length);
    const isCut = cuts || log.includes('ends in the middle');
    assert.deepEqual(
      found,
      texts.map((text, index) => (isCut && ends[index] > at ? 'NOT_IN_ARCHIVE' : text)),
    );
    if (cuts && !ends.includes(at)) assert.match(log, /ends in the middle of a record/);
  });
  await fc.assert(property, { seed: 18, numRuns: 60 });
});
