import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { execute } from '../support/crawling.js';
import { findProgram, needs, until } from '../support/programs.js';
import { links, serve } from '../support/site.js';
import { demoSite, folderWith, HOSTILE, main, spider } from './support.js';

/** Runs a shell command in a terminal of its own, on a tmux server of its own. `$S` is the command line. */
async function inTerminal(t, command, { width = 100, files } = {}) {
  let tmux;
  t.after(() => tmux('kill-server'));
  const cwd = folderWith(t, files);
  const env = { ...process.env, S: main, SILKLINE_HISTORY: 'history', NO_COLOR: undefined, LANG: 'C.UTF-8' };
  tmux = async (...args) =>
    (await execute('tmux', ['-S', join(cwd, 'tmux'), '-f', '/dev/null', ...args], { cwd, env })).stdout;
  await tmux(
    'new-session',
    '-d',
    '-x',
    String(width),
    '-y',
    '60',
    'sh',
    '-c',
    `trap : INT; ${command}; echo "exit $?"; read line`,
  );
  const shows = (pattern) =>
    until(
      async () => {
        const screen = await tmux('capture-pane', '-p');
        return pattern.test(screen) && screen;
      },
      `the terminal to show ${pattern}`,
      90_000,
    );
  return { cwd, tmux, shows, type: (...keys) => tmux('send-keys', ...keys) };
}

describe('in a terminal', { concurrency: 2, ...needs(findProgram('tmux'), 'tmux') }, () => {
  for (const [width, colour] of [
    [100, true],
    [30, false],
  ]) {
    test(`the status fits ${width} columns, stays below the items and is gone at the end`, async (t) => {
      let release;
      const site = await serve(t, {
        '/': `<title>${HOSTILE}</title>${links('/slow')}`,
        '/slow': () => new Promise((resolve) => (release = resolve)),
      });
      const terminal = await inTerminal(
        t,
        `echo before; ${colour ? '' : 'NO_COLOR=1'} node "$S" crawl ${site.url()}`,
        { width },
      );
      const during = await terminal.shows(
        /"status".*1 page \(.*1 item \(.*0 errors.*0 queued.*1 downloading\s+waiting for download\n/s,
      );
      assert.equal(during.match(/queued/g).length, 1);
      assert.equal((await terminal.tmux('capture-pane', '-p', '-e')).includes('\x1b['), colour);
      await terminal.type('C-c');
      await terminal.shows(/Stopping/);
      release('<title>Slow</title>');
      const after = (await terminal.shows(/exit 130/)).replaceAll('\n', '');
      assert.match(after, /^before{.*\\u009b2J\\u202e.*"Slow"}Stopped \(interrupted\)/);
      assert.doesNotMatch(after, /queued|waiting/);
    });
  }

  test("fetch spells out a page's control characters", async (t) => {
    const site = await serve(t, { '/': `one\r\n${HOSTILE}` });
    const terminal = await inTerminal(t, `node "$S" fetch ${site.url()}`);
    assert.match(await terminal.shows(/exit 0/), /^one\n\\u001b\]0;owned\\u0007/);
  });

  test('the shell waits for pasted lines in turn, survives Ctrl-C and keeps a history', async (t) => {
    const terminal = await inTerminal(t, `node "$S" shell ${await demoSite(t)}/quotes/`, { width: 60 });
    await terminal.shows(/silkline>/);
    await terminal.type("fetch('?page=2')", 'Enter', "response.css('small::text')", 'Enter');
    await terminal.shows(/Selection\(5\) \[\n {2}"The Spider",\n {2}"The Beetle".*silkline>/s);
    await terminal.type("new Promise(() => console.log('for', 'ever'))", 'Enter');
    await terminal.shows(/for ever/);
    await terminal.type('C-c');
    await terminal.shows(/interrupted.*silkline>/s);
    await terminal.type('C-d');
    await terminal.shows(/exit 0/);
    assert.match(readFileSync(join(terminal.cwd, 'history'), 'utf8'), /small::text/);
  });

  test('a callback opens the shell while the items go to a pipe', async (t) => {
    const source = `import { openShell } from 'silkline';\n${spider(['data:,a', 'data:,b', 'data:,c'], 'async parse(response) { await openShell(response, { n: 20 }); return { ok: 1 }; }')}`;
    const terminal = await inTerminal(t, 'node "$S" crawl s.mjs | cat > items', {
      files: { 's.mjs': source },
    });
    await terminal.shows(/silkline>/);
    await terminal.type('n + 1', 'Enter');
    await terminal.shows(/silkline> n \+ 1\n21\nsilkline>/);
    await terminal.type('C-d');
    await terminal.shows(/21\n.*\.stop.*silkline>/s);
    await terminal.type('.stop', 'Enter');
    assert.match(await terminal.shows(/exit 0/), /Stopped \(shell\)|Finished/);
    assert.equal(readFileSync(join(terminal.cwd, 'items'), 'utf8'), '{"ok":1}\n'.repeat(3));
  });
});
