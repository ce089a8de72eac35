import { describe, isRecord } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import { didYouMean } from '../base/nearest.js';
import type { RunContext } from '../core/context.js';
import { fieldsOf } from '../model/item.js';
import { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import type { Library } from './library.js';
import type { FailedMedia, MediaOptions, StoredFile } from './options.js';
import { listOf, requestFor } from './sources.js';

type Item = Record<string, unknown>;
type Result = StoredFile | FailedMedia;

function isObject(value: unknown): value is Item {
  return typeof value === 'object' && value !== null;
}

/** Reads an item's URLs, waits for their files, and writes the results into it. */
export class ItemFiller {
  readonly #context: RunContext;
  readonly #library: Library;
  readonly #options: MediaOptions;
  readonly #urlsField: string;
  /** The page of each item on its way here, and of its list of URLs, which a copy of the item shares. */
  readonly #pages: WeakMap<object, CrawlResponse> = new WeakMap();
  /** The keys of an item that had nothing to download, as long as none had. */
  #otherKeys: string[] | undefined;
  #used = false;

  constructor(context: RunContext, library: Library, options: MediaOptions) {
    this.#context = context;
    this.#library = library;
    this.#options = options;
    this.#urlsField = options.urlsField ?? library.kind.defaults.urlsField;
    context.events.on('item', (item, page) => {
      const urls = (item as Item)[this.#urlsField];
      if (page) for (const key of isObject(urls) ? [item, urls] : [item]) this.#pages.set(key, page);
    });
  }

  /** Gives the item to pass on, or undefined if it is dropped. */
  async fill(item: object): Promise<unknown> {
    try {
      const pending = await this.#begin(item as Item);
      if (!pending) return item;
      const results = await Promise.all(pending);
      if (this.#context.signal.aborted) return undefined;
      const filled = this.#withResults(
        item,
        results.filter(({ status }) => status !== 'failed'),
      );
      const replaced = await this.#options.onComplete?.(filled, results);
      if (replaced === null) this.#context.run.drop(filled, this.#library.kind.name);
      if (this.#context.reporter.wasDropped(filled)) return undefined;
      return isRecord(replaced) && !(Symbol.iterator in replaced) ? replaced : filled;
    } catch (cause) {
      const message = `A hook of ${this.#library.kind.name}() threw, and an item is lost: ${messageOf(cause)}`;
      this.#context.reporter.report(new SilklineError('ITEM_FAILED', message, { cause }));
      return undefined;
    }
  }

  async close(reason: string): Promise<void> {
    await this.#library.close();
    if (this.#used || !this.#otherKeys || reason !== 'finished') return;
    const hint = didYouMean(this.#urlsField, this.#otherKeys);
    const fault = `${this.#library.kind.name}() got no item with the field "${this.#urlsField}".`;
    this.#context.log.warn(`${fault} Name another with "urlsField".${hint}`);
  }

  /** Starts the downloads, and lets go of the page. Undefined for an item that is not for this stage. */
  async #begin(item: Item): Promise<(Result | Promise<Result>)[] | undefined> {
    const { requests } = this.#options;
    const urls = item[this.#urlsField];
    const page = this.#pages.get(item) ?? this.#pages.get(urls as object);
    this.#pages.delete(item);
    this.#pages.delete(urls as object);
    const given = requests ? await requests(item) : urls;
    if (requests ? given === undefined : !(this.#urlsField in item)) {
      if (!requests) this.#otherKeys ??= Object.keys(item);
      return undefined;
    }
    this.#used = true;
    return (await listOf(given)).map((value) => {
      try {
        return this.#library.get(requestFor(value, page, item.url), item);
      } catch (error) {
        const url = value instanceof CrawlRequest ? value.url : value;
        return this.#library.refuse(typeof url === 'string' ? url : describe(url), error);
      }
    });
  }

  #withResults(item: object, stored: Result[]): object {
    const { name } = this.#library.kind;
    const field = this.#options.resultField ?? name;
    const declared = fieldsOf(item);
    if (!declared || Object.hasOwn(declared, field))
      return Reflect.set(item, field, stored) ? item : { ...item, [field]: stored };
    this.#context.reporter.warnOnce(
      `${name} ${field}`,
      `${name}() cannot list what it stored, since the item does not declare "${field}".`,
    );
    return item;
  }
}
