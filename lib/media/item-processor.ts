import { describe, isRecord } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import type { ItemOrigin } from '../contracts/kept-failures.js';
import type { RunContext } from '../core/context.js';
import type { RetryStage } from '../core/retry-stages.js';
import { fieldsOf } from '../model/item.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { MediaQueue } from './media-queue.js';
import type { FailedMedia, MediaOptions, StoredFile } from './options.js';
import { collectUrls, type ItemPage, originOf, requestFor } from './requests.js';

type Item = Record<string, unknown>;
type Result = StoredFile | FailedMedia;

function isObject(value: unknown): value is Item {
  return typeof value === 'object' && value !== null;
}

/** Reads an item's URLs, waits until their files are stored, and adds the results to the item. */
export class MediaItemProcessor {
  readonly #context: RunContext;
  readonly #queue: MediaQueue;
  readonly #options: MediaOptions;
  readonly #urlsField: string;
  readonly #retryStage: RetryStage;
  /**
   * The response that each item came from, which is needed to resolve relative URLs. It is also stored under the item's
   * URL array, because an earlier stage may replace the item with a shallow copy that shares that array.
   */
  readonly #pages: WeakMap<object, CrawlResponse> = new WeakMap();
  /** The keys of the first item that lacked the URL field. If no item has that field, they give a spelling hint. */
  #sampleKeys: string[] | undefined;
  #sawUrls = false;

  constructor(context: RunContext, queue: MediaQueue, options: MediaOptions, retryStage: RetryStage) {
    this.#context = context;
    this.#queue = queue;
    this.#options = options;
    this.#retryStage = retryStage;
    context.failures.originOf = (item) => this.#originOf(item as Item);
    this.#urlsField = options.urlsField ?? queue.handler.defaults.urlsField;
    context.events.on('item', (item, page) => {
      const urls = (item as Item)[this.#urlsField];
      if (page) for (const key of isObject(urls) ? [item, urls] : [item]) this.#pages.set(key, page);
    });
  }

  /** Returns the item to pass on, or undefined if it was dropped, a hook threw, or the run was aborted. */
  async process(item: object): Promise<unknown> {
    let origin: ItemOrigin | undefined;
    try {
      // The page is forgotten once the downloads start, but a hook may still throw after that.
      if (this.#context.job.durable) origin = this.#originOf(item as Item);
      const pending = await this.#startDownloads(item as Item);
      if (!pending) return item;
      const results = await Promise.all(pending);
      if (this.#context.signal.aborted) return undefined;
      const updated = this.#withResults(
        item,
        results.filter(({ status }) => status !== 'failed'),
      );
      const replaced = await this.#options.onComplete?.(updated, results);
      if (replaced === null) this.#context.run.drop(updated, this.#queue.handler.name);
      if (this.#context.reporter.wasDropped(updated)) return undefined;
      return isRecord(replaced) && !(Symbol.iterator in replaced) ? replaced : updated;
    } catch (cause) {
      const message = `A hook of ${this.#queue.handler.name}() threw, so the item was not passed on: ${messageOf(cause)}`;
      this.#context.failures.report(new SilklineError('ITEM_FAILED', message, { cause }), {
        kind: 'item',
        retry: { stage: this.#retryStage, item, origin },
      });
      return undefined;
    }
  }

  /** Closes the queue, and warns if the crawl finished and no item had the URL field. */
  async close(reason: string): Promise<void> {
    await this.#queue.close();
    if (this.#sawUrls || !this.#sampleKeys || reason !== 'finished') return;
    const hint = didYouMean(this.#urlsField, this.#sampleKeys);
    const problem = `${this.#queue.handler.name}() got no item with the field "${this.#urlsField}".`;
    this.#context.log.warn(`${problem} Set "urlsField" to the field that holds the URLs.${hint}`);
  }

  /**
   * Starts the item's downloads. Returns undefined if the item is not meant for this stage. This is a separate method
   * so that no reference to the response, and its body, stays alive while the downloads run.
   */
  async #startDownloads(item: Item): Promise<(Result | Promise<Result>)[] | undefined> {
    const { requests } = this.#options;
    const urls = item[this.#urlsField];
    const page = this.#pageOf(item);
    this.#pages.delete(item);
    this.#pages.delete(urls as object);
    const given = requests ? await requests(item) : urls;
    if (requests ? given === undefined : !(this.#urlsField in item)) {
      if (!requests) this.#sampleKeys ??= Object.keys(item);
      return undefined;
    }
    this.#sawUrls = true;
    return (await collectUrls(given)).map((value) => {
      try {
        return this.#queue.get(requestFor(value, page, item.url), item);
      } catch (error) {
        const url = value instanceof CrawlRequest ? value.url : value;
        const failed = this.#queue.reportFailure(typeof url === 'string' ? url : describe(url), error);
        this.#context.failures.keep(failed.error, { kind: 'file', key: `invalid file ${failed.url}` });
        return failed;
      }
    });
  }

  #pageOf(item: Item): ItemPage | undefined {
    const urls = item[this.#urlsField] as object;
    const { restoredOrigins } = this.#context.failures;
    return (
      this.#pages.get(item) ?? this.#pages.get(urls) ?? restoredOrigins.get(item) ?? restoredOrigins.get(urls)
    );
  }

  #originOf(item: Item): ItemOrigin | undefined {
    const page = this.#options.requests || this.#urlsField in item ? this.#pageOf(item) : undefined;
    return page && originOf(page);
  }

  /** Sets the result field. A frozen item is copied, and a declared item without that field is left unchanged. */
  #withResults(item: object, stored: Result[]): object {
    const { name } = this.#queue.handler;
    const field = this.#options.resultField ?? name;
    const declared = fieldsOf(item);
    if (!declared || Object.hasOwn(declared, field))
      return Reflect.set(item, field, stored) ? item : { ...item, [field]: stored };
    this.#context.reporter.warnOnce(
      `${name} ${field}`,
      `${name}() cannot add its results, because the item does not declare "${field}".`,
    );
    return item;
  }
}
