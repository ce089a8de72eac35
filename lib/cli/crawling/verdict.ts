import type { RequestError, Run, Stats } from '../../index.js';
import { counted } from '../terminal/text.js';

/** Faults of the spider itself. The crawl goes on, but its result cannot be trusted. */
const SLIPS: ReadonlySet<string> = new Set([
  'UNKNOWN_CALLBACK',
  'INVALID_OUTPUT',
  'NOT_STORABLE',
  'INVALID_SELECTOR',
  'SELECTION_NOT_DATA',
  'UNKNOWN_OPTION',
  'INVALID_OPTION',
]);

/** What became of this process's part of a crawl. A job's stats hold its earlier runs as well. */
export class Verdict {
  /** False for a job that was finished already, and for a run that could not begin. */
  opened = false;
  readonly #stats: Stats;
  #slipped = false;
  #threw = 0;

  constructor(run: Run) {
    this.#stats = run.stats;
    run.on('open', () => {
      this.opened = true;
    });
    run.on('error', (error) => {
      const { response } = error as Partial<RequestError>;
      if (SLIPS.has(error.code)) this.#slipped = true;
      if (response && !response.error) this.#threw++;
    });
  }

  /** Whether a run that came to its end must count as a failure all the same. */
  get failed(): boolean {
    const { pages, failed, drops, dropsByReason } = this.#stats;
    const tried = failed + drops - (dropsByReason.duplicate ?? 0);
    return this.opened && (this.#slipped || (tried > 0 && pages <= this.#threw));
  }
}

function droppedFor({ dropsByReason }: Stats, reason: RegExp): number {
  return Object.entries(dropsByReason).reduce(
    (sum, [name, count]) => sum + (reason.test(name) ? count : 0),
    0,
  );
}

function failureAdvice({ errorsByCode, responsesByStatus }: Stats): string | undefined {
  const [code, tally] = Object.entries(errorsByCode).sort(([, a], [, b]) => b.count - a.count)[0] ?? [];
  if (!tally) return undefined;
  if (code !== 'HTTP_STATUS') return `the ${code} error above is the likely cause.`;
  const status = Number(/answered (\d+)/.exec(tally.message)?.[1] ?? Object.keys(responsesByStatus).at(-1));
  const said = `the site answered with status ${status}.`;
  if (status === 401 || status === 403) return `${said} It may want a login, or turn crawlers away.`;
  if (status === 429) return `${said} Slow down with -s delay=1000.`;
  return status >= 500 ? `${said} Try again later.` : `${said} Check the URL.`;
}

/** The likely reason why a crawl gave no items, to follow "No items: ". */
export function whyNoItems(stats: Stats, example: string | undefined): string {
  const robots = droppedFor(stats, /robots/);
  const offsite = droppedFor(stats, /offsite/);
  const forbidden = `robots.txt forbids ${counted(robots, 'URL')}. If you may crawl there, use -s robots=false.`;
  const outside = `${counted(offsite, 'URL was', 'URLs were')} off-site. Check allowedDomains, and where the start URL redirects to.`;
  if (stats.items > 0) return `all were dropped (${Object.keys(stats.itemDropsByReason).join(', ')}).`;
  if (stats.pages === 0) {
    if (robots > 0) return forbidden;
    if (offsite > 0) return outside;
    if (stats.drops > 0 && stats.errors === 0) {
      return `every request was dropped (${Object.keys(stats.dropsByReason).join(', ')}).`;
    }
    return failureAdvice(stats) ?? 'there was no start URL to fetch.';
  }
  if (stats.failed >= stats.pages) return failureAdvice(stats) as string;
  const arrived = `${counted(stats.pages, 'page')} arrived, but nothing matched.`;
  const quoted = example && !example.includes("'") ? `'${example}'` : '<url>';
  const also = [robots > 0 && `Also, ${forbidden}`, offsite > 0 && `Also, ${outside}`].filter(Boolean);
  return [`${arrived} Try the selectors with: silkline shell ${quoted}`, ...also].join('\n');
}
