import type { CrawlResponse, Run } from '../../index.js';
import { usageError } from '../terminal/failure.js';
import { type Field, fieldOf, type Query, queryOf } from './fields.js';

/** The flags that say what to take from a page. */
export interface ExtractionFlags {
  each?: string;
  field?: string[];
  follow?: string[];
}

/** Makes items as `--each` and `--field` describe them. */
export class Extraction {
  /** Whether the user chose the selectors. */
  readonly chosen: boolean;
  /** Whether `--follow` has found a link, or was not given. */
  followed: boolean;
  readonly #each: Query | undefined;
  readonly #fields: readonly Field[];
  readonly #unmatched: Set<Field>;

  constructor({ each, field, follow }: ExtractionFlags) {
    const usual = each === undefined ? ['url', 'status', 'title'] : ['url', 'text=.'];
    this.chosen = each !== undefined || field !== undefined;
    this.followed = follow === undefined;
    this.#each = each === undefined ? undefined : queryOf('--each', each);
    this.#fields = (field ?? usual).map((text) => fieldOf(text, each !== undefined));
    this.#unmatched = new Set(this.#fields.filter(({ selects }) => selects));
    const names = this.#fields.map(({ name }) => name);
    const twice = names.find((name, at) => names.indexOf(name) !== at);
    if (twice !== undefined) throw usageError(`--field ${twice} is given twice.`);
  }

  /** The fields that have found nothing on any page so far. */
  get unmatched(): string[] {
    return [...this.#unmatched].map(({ name }) => name);
  }

  /** A page's items, without those in which no selector has found anything. */
  *itemsOf(response: CrawlResponse, run: Run): Generator<object> {
    for (const scope of this.#each?.(response) ?? [response]) {
      let wanted: boolean | undefined;
      const entries = this.#fields.map((field) => {
        const value = field.read(scope, response, run);
        const matched = value !== null && !(Array.isArray(value) && value.length === 0);
        if (field.selects) wanted ||= matched;
        if (matched) this.#unmatched.delete(field);
        return [field.name, value];
      });
      if (wanted === false)
        run.stats.count(`${this.#each ? 'matches of --each' : 'pages'} without any field`);
      else yield Object.fromEntries(entries);
    }
  }
}
