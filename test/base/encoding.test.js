import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { bomEncoding, decode, encode, encodingFor, requireEncoding } from '../../dist/base/encoding.js';

const hex = (text) => Buffer.from(text, 'hex');

test('labels are those of the WHATWG standard', () => {
  const labels = [
    'UTF8',
    ' Latin1 ',
    'ascii',
    'gb2312',
    'x-sjis',
    'utf-16',
    'none',
    'utf-7',
    '',
    'constructor',
  ];
  const names = ['utf-8', 'windows-1252', 'windows-1252', 'gbk', 'shift_jis', 'utf-16le'];
  assert.deepEqual(labels.map(encodingFor), [...names, undefined, undefined, undefined, undefined]);
  assert.throws(() => requireEncoding('klingon'), { code: 'UNKNOWN_ENCODING', message: /"klingon"/ });
});

test('bytes decode as in a browser', () => {
  assert.equal(decode(hex('809281'), 'windows-1252'), '€’\x81');
  assert.equal(decode(hex('8740955c82'), 'shift_jis'), '①表\ufffd');
  assert.equal(decode(hex('1b2442493d1b2842'), 'iso-2022-jp'), '表');
  assert.equal(decode(hex('61e962'), 'utf-8'), 'a\ufffdb');
  assert.equal(decode(hex('6162'), 'replacement'), '\ufffd');
  assert.equal(decode(new Uint8Array([0, 97, 0]).subarray(1), 'utf-16le'), 'a');
});

test('one BOM is recognised and removed', () => {
  for (const encoding of ['utf-8', 'utf-16le', 'utf-16be']) {
    const bytes = encode('\ufeff\ufeffé', encoding);
    assert.equal(bomEncoding(bytes), encoding);
    assert.equal(decode(bytes, encoding), '\ufeffé');
  }
  assert.equal(bomEncoding(hex('efbb')), undefined);
});

test('a character that the encoding lacks is replaced', () => {
  assert.equal(encode('é♥😀\ud800', 'windows-1252').toString('latin1'), 'é&#9829;&#128512;&#65533;');
  assert.equal(encode('表😀', 'shift_jis', () => '?').toString('hex'), '955c3f');
});

test('text survives a round trip through the encodings that have all of Unicode', () => {
  const encodings = fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'gb18030');
  const property = (text, encoding) => assert.equal(decode(encode(text, encoding), encoding), text);
  fc.assert(fc.property(fc.string({ unit: 'grapheme' }), encodings, property), { seed: 1 });
});
