import { isHttp, withoutFragment } from '../../base/url.js';
import { request } from '../../index.js';
import { createOutput, type OutputFlags } from '../crawling/output.js';
import { type EndFlags, runToEnd, throwFailure } from '../crawling/run-to-end.js';
import { checkJobStartUrl } from '../crawling/site.js';
import { printSummary } from '../crawling/summary.js';
import { type ScopeFlags, UrlScope } from '../crawling/url-scope.js';
import { checkLinks } from '../links/link-checker.js';
import { checkedEverything, linksHeadline, pagesRead, uncheckedNotes } from '../links/link-summary.js';
import { type OptionFlags, optionsFor } from '../loading/options.js';
import { isUrl } from '../loading/spider.js';
import { usageError } from '../terminal/failure.js';
import { redirectConsole, screen } from '../terminal/screen.js';

interface LinksFlags extends OptionFlags, OutputFlags, ScopeFlags, EndFlags {
  external?: boolean;
  strict?: boolean;
}

function startUrlOf(address: string): string {
  const url = isUrl(address) ? request(address).url : address;
  if (isHttp(url)) return withoutFragment(url);
  throw usageError(
    `links takes an http(s) URL such as https://example.com/, but got "${address}". To check a folder, serve it first.`,
  );
}

export async function run(address: string, flags: LinksFlags): Promise<void> {
  redirectConsole();
  const links = { start: startUrlOf(address), scope: new UrlScope(flags), external: flags.external ?? false };
  const options = await optionsFor(flags);
  if (isUrl(String(options.job ?? '')))
    throw usageError(
      'The links command cannot use a Redis job. Give --job a folder, as in --job jobs/links.',
    );
  // The checker keeps one table of all links, which workers cannot share.
  const rows = checkLinks(links, { logTo: screen, ...options, threads: 1 });
  const { stats } = rows.run;
  const failure = await runToEnd(rows, createOutput(rows.run, flags), flags, () => pagesRead(rows.run) === 0);
  // A finished job runs no hook, and its result must not pass for that of another URL.
  if (!failure) checkJobStartUrl(rows.run, links.start);
  const readerLeft = !failure && stats.finishReason === 'cancelled';
  const failed = failure !== undefined || (pagesRead(rows.run) === 0 && !readerLeft);
  if (failed) process.exitCode ||= 1;
  else if (stats.items > 0 || (flags.strict && !checkedEverything(rows.run))) process.exitCode ||= 3;
  if (readerLeft) return;
  if (!failure || stats.requests > 0) {
    const ending = { failed, items: stats.items, title: linksHeadline(rows.run, failed) };
    printSummary(rows.run, ending, failure ? [] : uncheckedNotes(rows.run));
  }
  if (failure) throwFailure(failure.error, rows.run);
}
