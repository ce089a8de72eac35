import type { Table } from '../contracts/job.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import { categoryId } from './category-store.js';

/** What a page was read as: a page of a listing or an item, or a category in which nothing was found. */
type ReadAs = 'item' | 'empty category';

/**
 * The pages that `categories()` reached by a redirect. A URL does not tell a category from an item, so such a page may
 * have been read as the wrong one. The redirect has marked its URL as seen, so its own link would be a duplicate.
 */
export class RedirectedPages {
  readonly #table: Table<ReadAs>;

  constructor(run: Run) {
    this.#table = contextOf(run).job.table('category redirects');
  }

  /** Whether any page has been noted as `readAs`. It saves hashing the URL of every request. */
  has(readAs: ReadAs): boolean {
    return this.#table.has(`any ${readAs}`);
  }

  note(url: string, readAs: ReadAs): void {
    this.#table.set(`any ${readAs}`, readAs);
    this.#table.set(categoryId(url), readAs);
  }

  /** Lets `request` pass the duplicate check once, if its page was wrongly read as `mistake`. */
  admit(request: CrawlRequest, mistake: ReadAs): CrawlRequest {
    const id = categoryId(request.url);
    if (this.#table.get(id) !== mistake) return request;
    this.#table.delete(id);
    return request.with({ dedupe: false });
  }
}
