import { codeOf, messageOf } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { DropRequest, isDrop } from '../../model/outcomes.js';
import type { DownloadContext } from '../context.js';

/** The codes with which our own guards and limits refuse a request. Their messages name the option to change. */
const REFUSALS: ReadonlySet<string | undefined> = new Set(['PRIVATE_ADDRESS', 'TOO_LARGE']);

/** Our limits on a page cut off its later data. The other refusals are the same in every run. */
function isLimit(thrown: unknown): boolean {
  return codeOf(thrown) === 'TOO_LARGE' || (thrown instanceof DropRequest && thrown.reason === 'limit');
}

/** What Chromium logs when it has a script or data, and does not let the page use it. The group is the URL. */
const BROWSER_REFUSALS: readonly [pattern: RegExp, reason: string][] = [
  [
    /^Access to (?:fetch|XMLHttpRequest|script) at '(.+?)'.* blocked by CORS/,
    'Its CORS headers do not let the page read it.',
  ],
  [/^Failed to find a valid digest .*? resource '(.+?)'/, 'It does not match its "integrity" attribute.'],
  [/^Refused to execute script from '(.+?)'/, 'Its content type is not JavaScript.'],
  [/^Failed to load module script/, 'Its content type is not JavaScript.'],
];

/** Reports the scripts and data that one page asked for and did not get. */
export class MissingParts {
  /** The first few failures of any kind of request, with their reasons, for the message of a timeout. */
  readonly examples: string[] = [];
  readonly #context: DownloadContext;
  readonly #page: string;
  readonly #reported: Set<string> = new Set();
  #scriptError: string | undefined;
  /** The first request that was refused or not found. Sound pages have these too, such as a forbidden tracker. */
  #lasting: string | undefined;

  constructor(context: DownloadContext, page: string) {
    this.#context = context;
    this.#page = page;
  }

  /**
   * Records a request that failed. Only one that `isNeeded` for the page's content is counted and warned of. `isGone`
   * says that it is no passing failure.
   */
  add(url: string, thrown: unknown, isNeeded: boolean, isGone = false): void {
    const { log, stats, reporter } = this.#context;
    const shown = redact(url.slice(0, 200));
    const reason = messageOf(thrown).replace(/\.?$/, '.');
    if (this.examples.length < 3) this.examples.push(`${shown} (${reason})`);
    log.debug(`While rendering ${redact(this.#page)}, could not load ${shown}: ${reason}`);
    if (!isNeeded) return;
    this.#reported.add(url);
    const isBlocked = isDrop((thrown as Error).cause) || isDrop(thrown) || REFUSALS.has(codeOf(thrown));
    const outcome = isBlocked ? 'blocked' : 'failed';
    stats.count(`page requests ${outcome}`);
    if (isGone || (isBlocked && !isLimit(thrown))) this.#lasting ??= shown;
    else this.#reportGap(shown);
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

  /** Records a response that the browser has refused to use, if that is what its message `text` says. */
  addRefusal(text: string, source: string | undefined): void {
    for (const [pattern, reason] of BROWSER_REFUSALS) {
      const found = pattern.exec(text);
      const url = found && (found[1] ?? source);
      if (url && !this.#reported.has(url)) this.add(url, new Error(reason), true, true);
    }
  }

  addPopup(url: string): void {
    const { stats, reporter } = this.#context;
    stats.count('pop-ups closed');
    reporter.warnOnce(
      'page pop-up',
      redact(
        `${this.#page} opened ${url.slice(0, 200)} in a pop-up, which is not loaded. If you need it, follow its link in the callback.`,
      ),
    );
  }

  addScriptError(error: Error): void {
    const text = redact(`${error.name || 'Error'}: ${error.message}`.slice(0, 200));
    this.#scriptError ??= text;
    this.#context.log.debug(`While rendering ${redact(this.#page)}, a script threw ${text}`);
  }

  /** The first exception of the page's scripts, as a sentence for an error message. */
  get scriptError(): string | undefined {
    return this.#scriptError && `One of its scripts threw "${this.#scriptError}".`;
  }

  /** Call it when the page has been read. A lasting failure or an exception matters only if the page `isStillEmpty`. */
  finish(isStillEmpty: () => boolean): void {
    const isUnexplained = this.scriptError !== undefined && this.#reported.size === 0;
    if ((this.#lasting === undefined && !isUnexplained) || !isStillEmpty()) return;
    if (this.#lasting === undefined) this.#reportScriptError();
    else this.#reportGap(this.#lasting);
  }

  #reportScriptError(): void {
    const { stats, reporter, delivery } = this.#context;
    const page = redact(this.#page);
    stats.count('page scripts failed');
    delivery.skipped({ reason: `a script failed on ${page}` });
    reporter.warnOnce(
      `page script ${this.#scriptError}`,
      `${page} is still almost empty after rendering. ${this.scriptError} To make such a page fail, set "waitFor" to a selector for the content that you need.`,
    );
  }

  /** Keeps `onlyChanged` from reporting the items that the page lacks as removed. */
  #reportGap(url: string): void {
    this.#context.delivery.skipped({ reason: `a rendered page did not get ${url}` });
  }
}
