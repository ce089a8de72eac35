import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, join, resolve } from 'node:path';
import type { Browser, BrowserType } from 'playwright-core';
import { messageOf, SilklineError } from '../../base/error.js';
import { loadPeer } from '../../base/load.js';
import { parseUrl } from '../../base/url.js';
import type { BrowserOptions } from '../../model/render-options.js';

const BROWSER_COMMANDS: readonly string[] = [
  'chromium',
  'chromium-browser',
  'google-chrome',
  'google-chrome-stable',
  'chrome',
  'microsoft-edge',
  'msedge',
];

/** Where macOS and Windows install browsers, which is not on PATH. */
const INSTALL_PATHS: readonly string[] = [
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
  'C:\\Program Files (x86)\\Microsoft\\Edge\\Application\\msedge.exe',
];

/**
 * These flags cut the browser off from the network, even for IP addresses. The downloader makes all of a page's
 * requests.
 */
const OFFLINE_ARGS: readonly string[] = [
  '--host-resolver-rules=MAP * ~NOTFOUND',
  '--no-proxy-server',
  '--webrtc-ip-handling-policy=disable_non_proxied_udp',
  '--force-webrtc-ip-handling-policy=disable_non_proxied_udp',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-domain-reliability',
  '--no-pings',
  '--disable-sync',
  '--disable-gpu',
  '--no-first-run',
];

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function onPath(name: string): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.flatMap((folder) => [join(folder, name), join(folder, `${name}.exe`)]);
}

function findBrowser(given: string | undefined): string {
  const named =
    given === undefined ? undefined : given === basename(given) ? onPath(given) : [resolve(given)];
  const found = (named ?? [...BROWSER_COMMANDS.flatMap(onPath), ...INSTALL_PATHS]).find(isExecutable);
  if (found) return found;
  const message = named
    ? `The option "browser" names ${given}, which is not an executable file.`
    : 'Rendering needs Chromium or Chrome, and none is on PATH. Install one, or give its path as the option "browser".';
  throw new SilklineError('BROWSER_NOT_FOUND', message);
}

/** Playwright's error message without its call log. */
export function reasonOf(thrown: unknown): string {
  return (messageOf(thrown).split('\n', 1)[0] as string).replace(/^\w+\.\w+: /, '');
}

/** Whether the option `browser` is the address of a running browser, and not a program. */
export function isAddress(browser: string | undefined): boolean {
  return /^(wss?|https?):\/\//i.test(browser ?? '');
}

async function loadChromium(): Promise<BrowserType> {
  return (await loadPeer('playwright-core', 'Rendering', () => import('playwright-core'))).chromium;
}

async function connect(address: string): Promise<Browser> {
  const chromium = await loadChromium();
  try {
    return await chromium.connectOverCDP(address);
  } catch (thrown) {
    // The rest of the address is often a secret, and Playwright's error repeats it.
    const reason = reasonOf(thrown).replace(/\w+:\/\/\S+/g, 'it');
    const message = `Cannot connect to the browser at ${parseUrl(address)?.origin ?? 'that address'}: ${reason}. Check that Chromium runs there with --remote-debugging-port.`;
    throw new SilklineError('BROWSER_FAILED', message);
  }
}

/** Starts a browser, or connects to a running one. Closing a connected browser only closes our own pages. */
export async function launch({ browser, browserArgs }: BrowserOptions): Promise<Browser> {
  if (browser && isAddress(browser)) return connect(browser);
  const executablePath = findBrowser(browser);
  const chromium = await loadChromium();
  try {
    return await chromium.launch({
      executablePath,
      args: [...OFFLINE_ARGS, ...browserArgs],
      // Chromium refuses to start its sandbox as root.
      chromiumSandbox: process.getuid?.() !== 0,
      handleSIGINT: false,
      handleSIGTERM: false,
      handleSIGHUP: false,
    });
  } catch (cause) {
    const advice = /sandboxing failed|No usable sandbox/i.test(messageOf(cause))
      ? ' Its sandbox cannot start here: allow user namespaces, or add "--no-sandbox" to "browserArgs" for pages that you trust.'
      : '';
    const message = `Cannot start the browser ${executablePath}: ${reasonOf(cause)}.${advice}`;
    throw new SilklineError('BROWSER_FAILED', message, { cause });
  }
}
