import { codeOf, messageOf } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { isDrop } from '../../model/outcomes.js';
import type { DownloadContext } from '../context.js';

/** The codes with which our own guards and limits refuse a request. Their messages name the option to change. */
const REFUSALS: ReadonlySet<string | undefined> = new Set(['PRIVATE_ADDRESS', 'TOO_LARGE']);

/** Reports the scripts and data that one page asked for and did not get. */
export class MissingParts {
  /** The first few failures of any kind of request, with their reasons, for the message of a timeout. */
  readonly examples: string[] = [];
  readonly #context: DownloadContext;
  readonly #page: string;

  constructor(context: DownloadContext, page: string) {
    this.#context = context;
    this.#page = page;
  }

  /** Records a request that failed. Only one that `isNeeded` for the page's content is counted and warned of. */
  add(url: string, thrown: unknown, isNeeded: boolean): void {
    const { log, stats, reporter } = this.#context;
    const shown = redact(url.slice(0, 200));
    const reason = messageOf(thrown).replace(/\.?$/, '.');
    if (this.examples.length < 3) this.examples.push(`${shown} (${reason})`);
    log.debug(`While rendering ${redact(this.#page)}, could not load ${shown}: ${reason}`);
    if (!isNeeded) return;
    const isBlocked = isDrop((thrown as Error).cause) || isDrop(thrown) || REFUSALS.has(codeOf(thrown));
    const outcome = isBlocked ? 'blocked' : 'failed';
    stats.count(`page requests ${outcome}`);
    const remedy = isBlocked
      ? ''
      : ' To make an incomplete page fail, set "waitFor" to a selector for the content that you need.';
    // Pages of one kind ask for URLs that differ only in an id, and one warning is enough for them all.
    const kind = shown.replace(/\?.*|(?<=\/)\d+(?=\/|$|\.[a-z])/g, '');
    reporter.warnOnce(
      `page request ${outcome} ${kind}`,
      redact(`${this.#page} may be incomplete, because it did not get ${shown}: ${reason}${remedy}`),
    );
  }
}
