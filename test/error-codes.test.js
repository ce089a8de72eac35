// docs/errors.md lists every error code in lib/, and no other.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { METHODS } from 'node:http';
import { constants } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseAst } from 'rolldown/parseAst';
import { root } from './support/crawling.js';

const UPPER_CASE = /^[A-Z]{3,}(_[A-Z0-9]+)*$|^[A-Z]+(_[A-Z0-9]+)+$/;

/** Upper-case strings that belong to Node, a library or a protocol. */
const FOREIGN_PREFIX = /^(ERR|UND_ERR|SQLITE|Z)_/;
const FOREIGN = new Set([
  ...Object.keys(constants.errno),
  ...Object.keys(constants.signals),
  ...METHODS,
  ...['CSV_QUOTE_NOT_CLOSED', 'FILE_NO_UPLOAD', 'MODULE_NOT_FOUND', 'WHEN_REQUIRED'],
  ...['BYTE_ARRAY', 'FIXED_LEN_BYTE_ARRAY', 'TIMESTAMP_MILLIS', 'HTTP_PROXY', 'HTTPS_PROXY'],
  ...['CDATA', 'CSS', 'EUR', 'NFC', 'NFD', 'NFKC', 'URL', 'UTC', 'XHR'],
]);

/** Here a single upper-case word is a keyword of SQL, Parquet, Redis or XPath, unless an error is made from it. */
const HAS_KEYWORDS = /^(export\/database|export\/tables|jobs\/redis|select\/xpath)\//;

function nodesOf(node, found = []) {
  if (typeof node !== 'object' || node === null) return found;
  if (typeof node.type === 'string') found.push(node);
  for (const child of Object.values(node)) nodesOf(child, found);
  return found;
}

function textOf(node) {
  if (node.type === 'Literal' && typeof node.value === 'string') return node.value;
  if (node.type === 'TemplateLiteral' && node.expressions.length === 0) return node.quasis[0].value.cooked;
  return '';
}

/** The expression that gives the code, if `node` makes an error. */
function codeArgumentOf({ callee, arguments: given }) {
  if (/^(wrapError|toRequestError)$/.test(callee?.name)) return given[1];
  if (/^(Silkline|Network|Request)Error$/.test(callee?.name) || callee?.type === 'Super') return given[0];
}

/**
 * Takes every upper-case string for a code unless it is known to be something else. That also finds a code that reaches
 * its error through a table, a variable or a function.
 */
function codesIn(source, file) {
  // Parsing is the slow part, and most files have neither an error nor an upper-case string.
  if (!/Error\(|['"`][A-Z][A-Z0-9_]{2,}['"`]/.test(source)) return [];
  const codes = new Set();
  for (const node of nodesOf(parseAst(source, { lang: 'ts' }))) {
    const argument = codeArgumentOf(node);
    if (argument && node.callee.type !== 'Super') {
      const isComputed = argument.type === 'BinaryExpression' || argument.expressions?.length > 0;
      assert.ok(!isComputed, `${file} builds a code from parts. Write it in full, so that it can be found.`);
    }
    for (const text of nodesOf(argument).map(textOf)) {
      if (UPPER_CASE.test(text)) codes.add(text);
    }
    const text = textOf(node);
    if (!UPPER_CASE.test(text) || FOREIGN.has(text) || FOREIGN_PREFIX.test(text)) continue;
    if (text.includes('_') || !HAS_KEYWORDS.test(file)) codes.add(text);
  }
  return [...codes];
}

const raised = new Map(
  readdirSync(join(root, 'lib'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => file.replaceAll('\\', '/'))
    // Its upper-case strings are Scrapy's settings.
    .filter((file) => file !== 'model/mistakes/foreign-keys.ts')
    .flatMap((file) =>
      codesIn(readFileSync(join(root, 'lib', file), 'utf8'), file).map((code) => [code, file]),
    ),
);

const rows = [...readFileSync(join(root, 'docs/errors.md'), 'utf8').matchAll(/^\| `(\w+)` \|(.*)\|$/gm)];
const listed = rows.map(([, code]) => code);

test('every error code in lib/ is in docs/errors.md', () => {
  const missing = [...raised].filter(([code]) => !listed.includes(code));
  assert.deepEqual(
    missing,
    [],
    'Add a row to docs/errors.md. If the string is not a code, add it to FOREIGN.',
  );
});

test('docs/errors.md lists no code that lib/ lacks', () => {
  assert.deepEqual(
    listed.filter((code) => !raised.has(code)),
    [],
  );
});

test('each code has one row, with a cause and a remedy', () => {
  for (const [index, [, code, cells]] of rows.entries()) {
    assert.equal(listed.indexOf(code), index, `${code} is listed twice`);
    assert.match(cells, /^ [^|]+\S \| [^|]+\S $/, code);
  }
});

test('codes are found in tables, variables, conditions and subclasses', () => {
  const source = `
    const BY_STATUS: Record<number, string> = { 404: 'FROM_TABLE', 410: 'GONE' };
    const name = 'VARIABLE';
    class Own extends SilklineError { constructor() { super('SUBCLASS', 'text'); } }
    fail(\`THROUGH_FUNCTION\`, 'GET', 'ENOENT', 'ERR_STREAM_DESTROYED'); // 'IN_COMMENT'
    throw new SilklineError(isLeft ? 'LEFT' : 'RIGHT', 'text');`;
  const expected = ['FROM_TABLE', 'GONE', 'VARIABLE', 'SUBCLASS', 'THROUGH_FUNCTION', 'LEFT', 'RIGHT'];
  assert.deepEqual(codesIn(source, 'core/example.ts'), expected);
  assert.deepEqual(codesIn("call('HSET'); wrapError(e, 'LOST', '')", 'jobs/redis/example.ts'), ['LOST']);
  assert.throws(() => codesIn("new SilklineError(kind + '_FAILED', '')", 'core/example.ts'), /from parts/);
});
