import { checkOptions, describe, is, isRecord, isThenable } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import {
  type Field,
  type Fields,
  fieldsOf,
  type LoaderContext,
  type Loose,
  type Processor,
} from '../model/item.js';
import { CrawlResponse } from '../model/response.js';
import type { Selection } from '../select/selection.js';
import type { ItemDeclaration } from './define-item.js';
import { checkField, makeItem, type Values } from './item.js';
import { isPresent, listOf } from './processors.js';

type Source = CrawlResponse | Selection;
type Name<Item> = keyof Item & string;
/** Processors for one call, after a pattern that picks parts out of the matches. */
type Steps = Processor[] | [pattern: RegExp, ...processors: Processor[]];

/** What `loader` can be given. */
export interface LoaderOptions<Item = Values> {
  /** Processors by field, which beat the declared field's. */
  fields?: { readonly [Key in keyof Item]?: Pick<Field, 'input' | 'output'> };
  /** The processors of fields that have none. Without them values stay as they are, in an array. */
  input?: Processor;
  output?: Processor;
  /** Passed to every processor. */
  context?: LoaderContext;
}

/** What a loader shares with its nested ones. */
interface Shared {
  readonly fields: Fields | undefined;
  readonly start: object;
  readonly options: LoaderOptions;
  readonly values: Map<string, unknown[]>;
}

/** Collects the values of an item's fields, and makes the item from them. */
export class Loader<Item> {
  /** What processors get as their second argument. */
  readonly context: LoaderContext;
  readonly #shared: Shared;
  readonly #source: Source | undefined;

  /** @internal */
  constructor(shared: Shared, source: Source | undefined, context: LoaderContext) {
    this.#shared = shared;
    this.#source = source;
    this.context = context;
  }

  addCss(field: Name<Item>, selector: string, ...steps: Steps): this {
    return this.#addMatches(field, this.#selectable().css(selector), steps);
  }

  addXpath(field: Name<Item>, expression: string, ...steps: Steps): this {
    return this.#addMatches(field, this.#selectable().xpath(expression), steps);
  }

  /** Adds a value, or each of an array's. */
  addValue(field: Name<Item>, value: unknown, ...processors: Processor[]): this {
    const { fields, values } = this.#shared;
    if (fields) checkField(fields, field);
    let added = listOf(value);
    for (const processor of [...processors, this.#processor(field, 'input')]) {
      if (processor && added.length > 0) added = listOf(this.#apply(field, processor, added));
    }
    values.set(field, this.values(field).concat(added));
    return this;
  }

  replaceCss(field: Name<Item>, selector: string, ...steps: Steps): this {
    return this.#clear(field).addCss(field, selector, ...steps);
  }

  replaceXpath(field: Name<Item>, expression: string, ...steps: Steps): this {
    return this.#clear(field).addXpath(field, expression, ...steps);
  }

  replaceValue(field: Name<Item>, value: unknown, ...processors: Processor[]): this {
    return this.#clear(field).addValue(field, value, ...processors);
  }

  /** A loader for the same item whose selectors start from these matches. */
  nestCss(selector: string): Loader<Item> {
    return this.#nest(this.#selectable().css(selector));
  }

  nestXpath(expression: string): Loader<Item> {
    return this.#nest(this.#selectable().xpath(expression));
  }

  /** What has been collected for a field, before its output processor. */
  values(field: Name<Item>): unknown[] {
    if (this.#shared.fields) checkField(this.#shared.fields, field);
    return [...(this.#shared.values.get(field) ?? [])];
  }

  /** Makes the item. A field that got no value keeps its default, or is left out. */
  load(): Item {
    const { fields, start, values } = this.#shared;
    const loaded: [string, unknown][] = [];
    for (const [field, collected] of values) {
      if (collected.length === 0) continue;
      const output = this.#processor(field, 'output');
      const value = output ? this.#apply(field, output, [...collected]) : [...collected];
      if (isPresent(value)) loaded.push([field, value]);
    }
    const item = { ...start, ...Object.fromEntries(loaded) };
    return (fields ? makeItem(fields, item) : item) as Item;
  }

  #selectable(): Source {
    if (this.#source) return this.#source;
    const message =
      'This loader has nothing to select from. Give it a response or a selection: loader(item, response).';
    throw new SilklineError('INVALID_LOADER', message);
  }

  #addMatches(field: Name<Item>, matches: Selection, steps: Steps): this {
    const [first, ...rest] = steps;
    return first instanceof RegExp
      ? this.addValue(field, matches.re(first), ...(rest as Processor[]))
      : this.addValue(field, matches.getAll(), ...(steps as Processor[]));
  }

  #clear(field: string): this {
    if (this.#shared.values.has(field)) this.#shared.values.set(field, []);
    return this;
  }

  #nest(selection: Selection): Loader<Item> {
    return new Loader(this.#shared, selection, { ...this.context, selection });
  }

  #processor(field: string, kind: 'input' | 'output'): Processor | undefined {
    const { options, fields } = this.#shared;
    return options.fields?.[field]?.[kind] ?? fields?.[field]?.[kind] ?? options[kind];
  }

  #apply(field: string, processor: Processor, values: unknown[]): unknown {
    try {
      const result = processor(values, this.context);
      if (typeof result === 'function')
        throw new TypeError('it gave a function; write takeFirst() and not takeFirst');
      if (listOf(result).some(isThenable)) throw new TypeError('it gave a promise, and cannot be async');
      return result;
    } catch (cause) {
      const message = `A processor of the field "${field}" failed on ${describe(values)}: ${messageOf(cause)}`;
      throw new SilklineError('PROCESSOR_FAILED', message, { cause });
    }
  }
}

const processorChecks = { input: is.function, output: is.function };

/** Starts to fill an item from a response or a selection: a new one of a declaration, or a copy of any item, such as `{}`. */
export function loader<Item>(
  item: ItemDeclaration<Item>,
  source?: Source,
  options?: LoaderOptions<NoInfer<Item>>,
): Loader<Item>;
export function loader<Item extends object>(
  item: Item,
  source?: Source,
  options?: LoaderOptions,
): Loader<Item & Record<string, Loose>>;
export function loader(item: object, source?: Source, options: LoaderOptions = {}): Loader<Loose> {
  const fields = item && fieldsOf(item);
  const selects = (value: unknown): boolean => typeof (value as Source | undefined)?.xpath === 'function';
  if (!(fields || isRecord(item)) || selects(item) || (source !== undefined && !selects(source))) {
    const message =
      'loader() takes a declaration or an item, such as {}, and then a response or a selection.';
    throw new SilklineError('INVALID_LOADER', message);
  }
  checkOptions('loader()', options, { ...processorChecks, fields: is.object, context: is.object });
  for (const [name, processors] of Object.entries(options.fields ?? {})) {
    if (fields) checkField(fields, name);
    checkOptions(`the loader's field "${name}"`, processors, processorChecks);
  }
  const start = typeof item === 'function' ? {} : item;
  const context = {
    [source instanceof CrawlResponse ? 'response' : 'selection']: source,
    ...options.context,
  };
  return new Loader({ fields, start, options, values: new Map() }, source, context);
}
