import type { Run } from '../../index.js';
import { formatCount, formatDuration } from '../terminal/text.js';

/** The names of two counters in the stats. */
export const PAGES_READ = 'pages read';
export const URLS_CHECKED = 'URLs checked';

/** For each reason, how many URLs were not checked, and the first of them. It is in `run.state`, so a job keeps it. */
type Unchecked = Record<string, { count: number; example: string }>;

const EXPLANATIONS: Readonly<Record<string, string>> = {
  offsite: 'on other sites; --external checks them',
  denied: 'left out by --deny',
  robots: 'forbidden by robots.txt; -s robots=false checks them',
  refused: 'on servers that refuse the crawler; -s delay=2000 may help',
  trap: 'in what looks like a crawler trap; -s allowTraps=true checks them',
  'sign-out': 'that would end your login',
  'url-length': 'longer than "maxUrlLength"',
  PRIVATE_ADDRESS: 'at private addresses; -s allowPrivateAddresses=true checks them',
  TOO_LARGE: 'larger than "maxBytes"',
};

/** The user has asked for these to be left out. */
const INTENDED: ReadonlySet<string> = new Set(['offsite', 'denied', 'sign-out']);

function uncheckedIn(run: Run): [reason: string, Unchecked[string]][] {
  return Object.entries((run.state.unchecked ?? {}) as Unchecked);
}

/** Notes a URL that is neither known to work nor known to be broken. For a trap, that is true of the links behind it. */
export function countUnchecked(run: Run, url: string, reason: string): void {
  run.state.unchecked ??= {};
  const unchecked: Unchecked = run.state.unchecked;
  unchecked[reason] ??= { count: 0, example: url.slice(0, 300) };
  unchecked[reason].count++;
  run.log.debug(`Not checked (${reason}): ${url}`);
}

export function pagesRead({ stats }: Run): number {
  return stats.counters[PAGES_READ] ?? 0;
}

/** Whether the check has reached its end, and has left out only what the user asked it to. */
export function checkedEverything(run: Run): boolean {
  return run.stats.finishReason === 'finished' && uncheckedIn(run).every(([reason]) => INTENDED.has(reason));
}

/** The first line of the summary. */
export function linksHeadline(run: Run, failed: boolean): string {
  const { finishReason, elapsed, items, counters } = run.stats;
  const ending = failed ? 'Failed' : finishReason === 'finished' ? 'Finished' : `Stopped (${finishReason})`;
  const checked = `${formatCount(counters[URLS_CHECKED] ?? 0, 'URL')} checked on ${formatCount(pagesRead(run), 'page')}`;
  return `${ending} after ${formatDuration(elapsed)}: ${formatCount(items, 'broken link')}, ${checked}`;
}

/** A line for each kind of link that was not checked. */
export function uncheckedNotes(run: Run): string[] {
  if (pagesRead(run) === 0)
    return [
      'Nothing was checked, because the start URL did not return an HTML page on the same site. To see the response, run: silkline fetch <url>',
    ];
  const notes = uncheckedIn(run).map(([reason, { count, example }]) => {
    const what = reason === 'trap' ? `the links of ${formatCount(count, 'page')}` : formatCount(count, 'URL');
    return `Not checked: ${what} ${EXPLANATIONS[reason] ?? `because of ${reason}`}. First: ${example}`;
  });
  if (run.stats.finishReason === 'finished') return notes;
  const remedy = run.options.job
    ? 'Run the same command again'
    : 'With --job <folder>, a check can be run again';
  return [...notes, `Not checked: the rest of the site. ${remedy} to resume.`];
}
