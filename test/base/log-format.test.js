import assert from 'node:assert/strict';
import { test } from 'node:test';
import pino from 'pino';
import { createLog } from '../../dist/base/log.js';
import { keptLog } from '../support/crawling.js';

function lineOf(fields) {
  const target = keptLog();
  createLog({ log: 'info', logFormat: 'json', logTo: target }, 'shop').warn('100%s done', fields);
  return { ...JSON.parse(target.lines[0]), time: 0 };
}

test('a JSON line is the one that pino writes', () => {
  const circular = { name: 'loop' };
  circular.self = circular;
  const error = Object.assign(new TypeError('outer', { cause: new Error('inner') }), { code: 'X' });
  const plain = {
    url: 'http://a.test/',
    size: 12n,
    at: new Date(0),
    none: undefined,
    call() {},
    nan: Number.NaN,
  };
  for (const fields of [
    plain,
    { circular },
    error,
    { err: error },
    { err: 'text' },
    { level: 1 },
    [1, 2],
    {},
  ]) {
    const target = keptLog();
    const formatters = { level: (level) => ({ level }) };
    pino({ base: { spider: 'shop' }, formatters }, target).warn(fields, '%s', '100%s done');
    assert.deepEqual(lineOf(fields), { ...JSON.parse(target.lines[0]), time: 0 });
  }
});

test('a value that cannot be written as JSON still gives a line', () => {
  const { msg, page } = lineOf({ page: { id: 7, toJSON: () => assert.fail('refused') } });
  assert.equal(msg, '100%s done');
  assert.match(page, /id: 7/);
});
