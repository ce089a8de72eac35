import { hash } from 'node:crypto';
import { contextOf } from '../../core/context.js';
import { shared } from '../../core/shared.js';
import type { CrawlResponse, Run } from '../../index.js';

const MAX_INDEX_PAGES = 100_000;

/** What a built-in spider remembers from page to page. With `threads`, the main thread's instance has all of it. */
export class Findings {
  readonly #matched: Set<string> = new Set();
  #indexPages = 0;

  /** Notes that the selector of a flag, such as `--field price`, has matched. */
  noteMatch(run: Run, flag: string): void {
    if (this.#matched.has(flag)) return;
    this.#matched.add(flag);
    shared(run, this).noteMatch(run, flag);
  }

  hasMatched(flag: string): boolean {
    return this.#matched.has(flag);
  }

  /** Whether the page was already seen with the same body under its other URL, as with `/docs/` and `/docs/index.html`. */
  isDuplicateIndex(run: Run, { url, body }: CrawlResponse): boolean {
    const [, folder, file = ''] = /^([^?#]*\/)(index\.(?:html?|php))?(?:#|$)/.exec(url) ?? [];
    if (folder === undefined) return false;
    const key = hash('sha1', folder + hash('sha1', body), 'base64');
    // A resumed job may fetch the same URL again. That is not a duplicate.
    return shared(run, this).firstIndexFile(run, key, file) !== file;
  }

  /** The file name under which the page with this hash came first. A job table keeps it, so it survives a resume. */
  firstIndexFile(run: Run, key: string, file: string): string {
    const { job } = contextOf(run);
    const files = job.table<string>('folder pages');
    const first = files.get(key);
    if (first === undefined && (job.durable || this.#indexPages++ < MAX_INDEX_PAGES)) files.set(key, file);
    return first ?? file;
  }
}
