// An editor's tooltip must be enough to use the public API.
import assert from 'node:assert/strict';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import { defaultOptions } from 'silkline';
import { root } from './support/crawling.js';
import { declarationsOf } from './support/declarations.js';

const entries = ['index', 'testing'].map((entry) => declarationsOf(join(root, 'dist', `${entry}.d.ts`)));
const exported = new Set(entries.flatMap(({ names }) => names));
const statements = [...new Set(entries.flatMap((entry) => entry.statements))];

/** The types that hold what a user passes in. */
const OPTION_TYPES =
  /(?:Options|Init|Hooks|Fields|Rule|Expectations|Definition|Settings|Test|SavedPage|^Field)$/;
const MEMBERS =
  /(^ {2,4}\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)?^( {2,4})(?:readonly |get |static |abstract )*(\w+)(\??)[:(<]/gm;

/** The named members of each interface and class. Of a member with overloads, only the first is listed. */
const members = statements
  .filter(({ code }) => /^(?:interface|class) /.test(code))
  .flatMap(({ path, name: type, code }) => {
    const found = [...code.matchAll(MEMBERS)];
    return found
      .filter(([, , indent, name], at) => indent === found[0][2] && name !== found[at - 1]?.[3])
      .map(([, comment = '', , name, optional]) => ({
        label: `${relative(root, path)}: ${type}.${name}`,
        type,
        name,
        comment,
        optional: optional !== '',
      }));
  });

const labelsOf = (list) => list.map(({ label }) => label);

test('every export has a comment', () => {
  const documented = new Set(statements.filter(({ comment }) => comment).map(({ name }) => name));
  assert.ok(exported.size > 50);
  assert.deepEqual(
    [...exported].filter((name) => !documented.has(name)),
    [],
  );
});

test('every option, and every member of an exported type, has a comment', () => {
  const shown = members.filter(
    ({ type, name }) => (exported.has(type) || OPTION_TYPES.test(type)) && name !== 'constructor',
  );
  assert.ok(shown.length > 300);
  assert.deepEqual(labelsOf(shown.filter(({ comment }) => !comment)), []);
});

const isRunOption = ({ type, name, optional }) =>
  OPTION_TYPES.test(type) && !optional && name in defaultOptions;

test("each @default of a run's option is the real default", () => {
  // The default of userAgent holds the version, so its comment describes it in words.
  const options = members.filter((member) => isRunOption(member) && member.name !== 'userAgent');
  const stated = options.map(({ name, comment }) => [
    name,
    new Function(`return ${/@default (.*)/.exec(comment)[1]}`)(),
  ]);
  const { userAgent: _version, ...defaults } = defaultOptions;
  assert.deepEqual(Object.fromEntries(stated), defaults);
});

test('every option that may be left out has a @default', () => {
  const options = members.filter(
    (member) => (OPTION_TYPES.test(member.type) && member.optional) || isRunOption(member),
  );
  assert.ok(options.length > 150);
  assert.deepEqual(labelsOf(options.filter(({ comment }) => !comment.includes('@default'))), []);
});
