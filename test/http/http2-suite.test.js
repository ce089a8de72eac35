import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { tempFolder } from '../support/programs.js';
import { passAgain } from '../support/rerun.js';
import { makeCertificate, needsOpenssl } from './support/secure-site.js';

/** The tests that are left out, by the start of their names. */
const LEFT_OUT = [
  // These are about HTTP/1 sockets. http2.test.js has their counterparts.
  'a keep-alive socket that closes',
  'an answer that closes while',
  // These crawl without `crawlAll`, so they would not ask for HTTP/2.
  'bombs, an endless body',
  'a job keeps its sessions',
  'cancelling closes every socket',
  'after a cancel no timer',
  // These take seconds, and do not depend on the protocol.
  'an unused connection closes by itself',
  "a resumed job's queue waits",
  'in any web of redirects',
  'whatever surrounds it',
  'a stalled sink holds',
  'Crawl-delay is obeyed',
];

describe("the downloader's tests pass over HTTP/2", { ...needsOpenssl, concurrency: 2 }, () => {
  for (const files of [
    ['body', 'redirect', 'transport', 'cache'],
    ['retry', 'sessions', 'robots'],
  ]) {
    test(files.join(', '), async (t) => {
      const { cert, key } = makeCertificate(t);
      const pem = join(tempFolder(t), 'site.pem');
      writeFileSync(pem, Buffer.concat([key, cert]));
      const urls = files.map((name) => import.meta.resolve(`./${name}.test.js`));
      await passAgain(urls, { TEST_HTTP2: pem }, LEFT_OUT);
    });
  }
});
