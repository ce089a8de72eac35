import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createLog } from '../../dist/base/log.js';
import { keptLog } from '../support/crawling.js';
import { tempFolder } from '../support/programs.js';

function linesOf(settings, write) {
  const logTo = keptLog();
  write(createLog({ log: 'info', logFormat: 'text', logTo, ...settings }, 'shop'));
  return logTo.lines;
}

test('a level lets itself and those above it through', () => {
  const all = (log) => ['debug', 'info', 'warn', 'error'].map((level) => log[level](level));
  assert.deepEqual(
    ['debug', 'warn', 'silent'].map((log) => linesOf({ log }, all).length),
    [4, 2, 0],
  );
});

for (const logFormat of ['text', 'json']) {
  test(`a ${logFormat} line shows no password and no control character`, () => {
    const [line] = linesOf({ logFormat }, (log) =>
      log.info('redis://:s3cret@a.test \x1b[2J\x9b\nforged', {
        to: 'http://me:s3@cret@a.test/?password=s3cret',
      }),
    );
    assert.doesNotMatch(line, /s3|cret/);
    assert.match(line, /^[ -~]+\n$/);
  });
}

test('a JSON line holds the level, the spider, the message and the fields', () => {
  const [line] = linesOf({ logFormat: 'json' }, (log) =>
    log.warn('100%s of http://a.test:81', { by: 'me@a.test' }),
  );
  const { time, ...rest } = JSON.parse(line);
  assert.ok(time > 0);
  assert.deepEqual(rest, {
    level: 'warn',
    spider: 'shop',
    by: 'me@a.test',
    msg: '100%s of http://a.test:81',
  });
});

test('a log file is appended to, and one that cannot be written is refused at once', (t) => {
  const logTo = join(tempFolder(t), 'logs', 'crawl.log');
  for (const word of ['one', 'two']) linesOf({ logTo }, (log) => log.info(word));
  assert.match(readFileSync(logTo, 'utf8'), /one\n.*two\n$/);
  assert.throws(() => linesOf({ logTo: join(logTo, 'below') }, () => {}), { code: 'LOG_FILE' });
});
