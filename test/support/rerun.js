import assert from 'node:assert/strict';
import { execute } from './crawling.js';

/** Runs test files again with these environment variables. `leftOut` has the starts of the names of tests to skip. */
export async function passAgain(urls, variables, leftOut) {
  const imports = urls.map((url) => `import '${url}';`);
  const flags = ['--test-reporter=tap', `--test-name-pattern=^(?!${leftOut.join('|')}|<root>)`];
  const { NODE_TEST_CONTEXT: _parent, ...env } = { ...process.env, ...variables };
  const args = [...flags, '--input-type=module', '-e', imports.join('')];
  const { code, stdout, stderr } = await execute(process.execPath, args, { env });
  assert.equal(code, 0, (stdout.match(/^not ok.*?\n {2}\.\.\.$/gms)?.join('\n') ?? stdout) + stderr);
  assert.ok(Number(/^# pass (\d+)/m.exec(stdout)?.[1]) > 20, stdout);
}
