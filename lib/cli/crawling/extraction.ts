import type { CrawlResponse, Run } from '../../index.js';
import { usageError } from '../terminal/failure.js';
import { compileQuery, type Field, parseField, type Query } from './fields.js';
import { Findings } from './findings.js';
import { EXTRACTED_THING, type ExtractKind, pageItems } from './page-items.js';

/** The flags that choose what to extract from a page. */
export interface ExtractionFlags {
  extract?: ExtractKind;
  each?: string;
  field?: string[];
  follow?: string[];
}

/** Makes items as `--extract`, `--each` and `--field` describe them. */
export class Extraction {
  /** Whether `--each` or `--field` was given. */
  readonly hasSelectors: boolean;
  readonly findings: Findings = new Findings();
  readonly #follows: boolean;
  readonly #extract: ExtractKind | undefined;
  readonly #each: Query | undefined;
  readonly #fields: readonly Field[];

  constructor({ extract, each, field, follow }: ExtractionFlags) {
    if (extract && each !== undefined)
      throw usageError(
        '--extract reads the whole page, so it cannot be combined with --each. Use --field to add fields to its items.',
      );
    const defaultFields = extract ? [] : each === undefined ? ['url', 'status', 'title'] : ['url', 'text=.'];
    this.#extract = extract;
    this.hasSelectors = each !== undefined || field !== undefined;
    this.#follows = follow !== undefined;
    this.#each = each === undefined ? undefined : compileQuery('--each', each);
    this.#fields = (field ?? defaultFields).map((text) => parseField(text, each !== undefined));
    const names = this.#fields.map(({ name }) => name);
    const duplicate = names.find((name, at) => names.indexOf(name) !== at);
    if (duplicate !== undefined) throw usageError(`--field ${duplicate} is given twice.`);
  }

  /** The names of the fields that have not matched on any page so far. */
  get unmatched(): string[] {
    const names = this.#fields.flatMap(({ name, hasSelector }) => (hasSelector ? name : []));
    return names.filter((name) => !this.findings.hasMatched(`--field ${name}`));
  }

  /** True once `--follow` has matched a link. Always true without `--follow`. */
  get followMatched(): boolean {
    return !this.#follows || this.findings.hasMatched('--follow');
  }

  /** Yields a page's items. Without `--extract`, an item is skipped if it has selector fields and none of them matched. */
  *extractItems(response: CrawlResponse, run: Run): Generator<object> {
    for (const scope of this.#each?.(response) ?? [response]) {
      let anyMatched: boolean | undefined;
      const entries = this.#fields.map((field) => {
        const value = field.read(scope, response, run);
        const matched = value !== null && !(Array.isArray(value) && value.length === 0);
        if (field.hasSelector) anyMatched ||= matched;
        if (matched && field.hasSelector) this.findings.noteMatch(run, `--field ${field.name}`);
        return [field.name, value];
      });
      if (this.#extract) yield* this.#withFields(this.#extract, Object.fromEntries(entries), response, run);
      else if (anyMatched === false)
        run.stats.count(`${this.#each ? 'matches of --each' : 'pages'} without any field`);
      else yield Object.fromEntries(entries);
    }
  }

  #withFields(kind: ExtractKind, fields: object, response: CrawlResponse, run: Run): object[] {
    const items = pageItems(kind, response);
    if (items.length === 0) run.stats.count(`pages without ${EXTRACTED_THING[kind]}`);
    return items.map((item) => ({ ...item, ...fields }));
  }
}
