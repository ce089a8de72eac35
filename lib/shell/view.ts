import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { SilklineError } from '../base/error.js';
import { isHttp } from '../base/url.js';
import type { CrawlResponse } from '../model/response.js';

function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);
}

/**
 * A copy of the page that is safe to open from disk, where a browser trusts it more than a site. Its scripts
 * do not run, just as in the crawler. It cannot redirect, load frames or submit forms. It loads only images,
 * styles and fonts.
 */
export function sandboxedCopy(response: CrawlResponse): string {
  const base = Object.assign(new URL(response.urljoin('')), { username: '', password: '' });
  const origin = isHttp(response.url) ? new URL(response.url).origin.replace(/[^\w.:/[\]-]/g, '') : '';
  const assets = `${origin} https: data:`;
  const policy = `default-src 'none'; form-action 'none'; img-src ${assets}; font-src ${assets}; style-src 'unsafe-inline' ${assets}`;
  const markup = response.kind === 'html' ? response.text : `<pre>${escapeHtml(response.text)}</pre>`;
  return [
    // A byte order mark overrides any encoding that the page declares.
    `\ufeff${/^\s*<!doctype[\w\s"/.:-]*>/i.exec(markup)?.[0] ?? ''}`,
    `<meta http-equiv="Content-Security-Policy" content="${policy}">`,
    `<base href="${escapeHtml(isHttp(base.href) ? base.href : 'about:blank')}">`,
    // A Content-Security-Policy cannot block a meta refresh, so rename the attribute. An attribute name
    // cannot contain entities, so this finds every one.
    markup.replace(/http-equiv(?=\s*=)/gi, 'data-http-equiv'),
  ].join('\n');
}

/** By convention $BROWSER is a list of commands, in which %s may stand for the file. */
function browserCommands(file: string): string[][] {
  const { BROWSER = '' } = process.env;
  const system = { darwin: 'open', win32: 'explorer' }[process.platform as string] ?? 'xdg-open';
  return (BROWSER.trim() || system).split(delimiter).map((command) => {
    const words = existsSync(command) ? [command] : command.trim().split(/\s+/);
    return command.includes('%s') ? words.map((word) => word.replace('%s', () => file)) : [...words, file];
  });
}

/** Opens a copy of the response in a browser, and returns the copy's path. */
export async function view(response: CrawlResponse): Promise<string> {
  if (response.kind === 'binary') {
    const message = `${response.url} is not text (${response.headers['content-type']}). Save it with: silkline fetch <url> > file`;
    throw new SilklineError('VIEW_FAILED', message);
  }
  const file = join(await mkdtemp(join(tmpdir(), 'silkline-view-')), 'page.html');
  await writeFile(file, sandboxedCopy(response));
  for (const [program = '', ...args] of browserCommands(file)) {
    try {
      const child = spawn(program, args, { detached: true, stdio: 'ignore' });
      await once(child, 'spawn');
      child.unref();
      return file;
    } catch {
      // Try the next command in the list.
    }
  }
  throw new SilklineError(
    'VIEW_FAILED',
    `No browser could be started. Open ${file} yourself, or set $BROWSER.`,
  );
}
