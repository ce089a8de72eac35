// Silkline uses parts of three packages that their authors may change in any release. Each test names what to mend.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Tokenizer } from 'htmlparser2';
import { Client } from 'undici';
import xpath from 'xpath';
import { root } from './support/crawling.js';

const changed = (name, part, file) =>
  `${name} has changed ${part}. Adapt lib/${file}, or keep the version that package.json had before.`;

test("undici's client is a file of its own, which loads without fetch and WebSocket", async () => {
  const message = changed('undici', 'lib/dispatcher/client.js', 'http/connections/connection.ts');
  const file = await import('undici/lib/dispatcher/client.js').catch(() => assert.fail(message));
  assert.equal(file.default, Client, message);
});

test("htmlparser2's tokenizer calls the methods that we override, with `index` at the character", () => {
  const message = changed('htmlparser2', "its tokenizer's private members", 'select/html/tokenizer.ts');
  const text = '<ab cd="e"></fg>';
  const tokenizer = new Tokenizer({ decodeEntities: false }, new Proxy({}, { get: () => () => false }));
  const seen = { stateInTagName: '', stateInAttributeName: '', stateInClosingTagName: '', fastForwardTo: '' };
  for (const name of Object.keys(seen)) {
    const original = tokenizer[name];
    assert.equal(typeof original, 'function', message);
    tokenizer[name] = (code) => {
      assert.equal(tokenizer.buffer, text, message);
      seen[name] += name === 'fastForwardTo' ? String.fromCharCode(code) : text[tokenizer.index];
      return original.call(tokenizer, code);
    };
  }
  tokenizer.write(text);
  tokenizer.end();
  const expected = {
    stateInTagName: 'b ',
    stateInAttributeName: 'd=',
    stateInClosingTagName: 'g>',
    fastForwardTo: '"',
  };
  assert.deepEqual(seen, expected, message);
});

test("xpath's parser takes our tokens, and its syntax tree has the fields that we read", () => {
  const message = changed('xpath', 'its parser or its syntax tree', 'select/xpath/syntax.ts');
  const read = () => {
    const { XPathParser, Step, EqualsOperation } = xpath;
    const parser = new XPathParser();
    const [types, values] = parser.tokenize('/p:a[f($v, 1) = "s"]');
    // The source differs from the tokens, so the tree shows that `parse` asked `tokenize` for the tokens.
    parser.tokenize = () => [types, values];
    const { absolute, steps } = parser.parse('other').expression.locationPath;
    const [{ axis, nodeTest, predicates }] = steps;
    const [{ lhs, rhs }] = predicates;
    return {
      tokens: [types[0] === XPathParser.SLASH, types[1] === XPathParser.QNAME, types.at(-1)],
      step: [absolute, Step.STEPNAMES[axis], nodeTest.prefix, nodeTest.localName],
      equals: predicates[0] instanceof EqualsOperation,
      call: [
        lhs.filter.functionName,
        lhs.filter.arguments[0].filter.variable,
        lhs.filter.arguments[1].filter.num,
      ],
      literal: [rhs.filter.str, rhs.filterPredicates],
    };
  };
  assert.doesNotThrow(read, message);
  const expected = {
    tokens: [true, true, 1],
    step: [true, 'child', 'p', 'a'],
    equals: true,
    call: ['f', 'v', 1],
    literal: ['s', []],
  };
  assert.deepEqual(read(), expected, message);
});

test('package.json allows no minor version of these packages beyond the tested one', () => {
  const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  for (const name of ['undici', 'htmlparser2', 'xpath'])
    assert.match(dependencies[name], /^~?\d+\.\d+\.\d+$/, name);
});
