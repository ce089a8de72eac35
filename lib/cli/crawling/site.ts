import type { IncomingHttpHeaders } from 'node:http';
import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { hostOf } from '../../base/url.js';
import type { Run } from '../../index.js';

export const HTML_TYPES: readonly string[] = ['text/html', 'application/xhtml+xml'];

/** Identifies a site by its host and port. The scheme and a leading `www.` are ignored. */
export function siteOf(url: string): string {
  return new URL(url).host.replace(/^www\./, '');
}

/**
 * Records the start URL in the job, and refuses a job that began at another URL. The spider's name has only
 * the host, so without this check the job would continue the other URL's requests, or drop them as off-site.
 */
export function checkJobStartUrl({ state, options }: Run, start: string): void {
  state.start ??= redact(start);
  if (state.start === redact(start)) return;
  const message = `The job ${redact(String(options.job))} is a crawl of ${state.start}. Resume it with that URL, or choose another job.`;
  throw new SilklineError('JOB_OTHER_SPIDER', message);
}

/** The name of a built-in spider that starts at `url`. */
export function spiderNameOf(url: string): string {
  return hostOf(url).replace(/\W+/g, '-') || 'pages';
}

export function isHtml(headers: IncomingHttpHeaders): boolean {
  const type = headers['content-type']?.trim().toLowerCase() ?? '';
  return HTML_TYPES.some((html) => type.startsWith(html));
}
