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
import { checkField, createItem, type Values } from './item.js';
import { isList, isPresent, toList } from './processors.js';

type Source = CrawlResponse | Selection;
type Name<Item> = keyof Item & string;
/** The processors for one call. An optional first pattern extracts parts of the matched text. */
type Steps = Processor[] | [pattern: RegExp, ...processors: Processor[]];

/** The options of `loader`. */
export interface LoaderOptions<Item = Values> {
  /**
   * Processors by field name. They override the processors in the field's declaration.
   * @default {}
   */
  fields?: { readonly [Key in keyof Item]?: Pick<Field, 'input' | 'output'> };
  /**
   * The input processor of fields that have none. Without it, values are collected unchanged.
   * @default undefined
   */
  input?: Processor;
  /**
   * The output processor of fields that have none. Without it, a field's value is the array of collected values.
   * @default undefined
   */
  output?: Processor;
  /**
   * Passed to every processor.
   * @default {}
   */
  context?: LoaderContext;
}

/** The state that a loader shares with its nested loaders. */
interface LoaderState {
  readonly fields: Fields | undefined;
  readonly initial: object;
  readonly options: LoaderOptions;
  readonly values: Map<string, unknown[]>;
}

/** Collects values for an item's fields, and creates the item from them. */
export class Loader<Item> {
  /** The second argument of every processor. */
  readonly context: LoaderContext;
  readonly #state: LoaderState;
  readonly #source: Source | undefined;

  /** @internal */
  constructor(state: LoaderState, source: Source | undefined, context: LoaderContext) {
    this.#state = state;
    this.#source = source;
    this.context = context;
  }

  /** Adds the matches of a CSS selector to a field. */
  addCss(field: Name<Item>, selector: string, ...steps: Steps): this {
    return this.#addMatches(field, this.#requireSource().css(selector), steps);
  }

  /** Adds the matches of an XPath expression to a field. */
  addXpath(field: Name<Item>, expression: string, ...steps: Steps): this {
    return this.#addMatches(field, this.#requireSource().xpath(expression), steps);
  }

  /** Adds a value, or each value of an iterable, to a field. */
  addValue(field: Name<Item>, value: unknown, ...processors: Processor[]): this {
    const { fields, values } = this.#state;
    if (fields) checkField(fields, field);
    let added = toList(value);
    for (const processor of [...processors, this.#processor(field, 'input')]) {
      if (processor && added.length > 0) added = toList(this.#apply(field, processor, added));
    }
    values.set(field, this.values(field).concat(added));
    return this;
  }

  /** Like `addCss`, but first discards the field's collected values. */
  replaceCss(field: Name<Item>, selector: string, ...steps: Steps): this {
    return this.#clear(field).addCss(field, selector, ...steps);
  }

  /** Like `addXpath`, but first discards the field's collected values. */
  replaceXpath(field: Name<Item>, expression: string, ...steps: Steps): this {
    return this.#clear(field).addXpath(field, expression, ...steps);
  }

  /** Like `addValue`, but first discards the field's collected values. */
  replaceValue(field: Name<Item>, value: unknown, ...processors: Processor[]): this {
    return this.#clear(field).addValue(field, value, ...processors);
  }

  /** Returns a loader for the same item, whose selectors are relative to the matches of `selector`. */
  nestCss(selector: string): Loader<Item> {
    return this.#nest(this.#requireSource().css(selector));
  }

  /** Like `nestCss`, with an XPath expression. */
  nestXpath(expression: string): Loader<Item> {
    return this.#nest(this.#requireSource().xpath(expression));
  }

  /** Returns the values collected for a field, before its output processor has run. */
  values(field: Name<Item>): unknown[] {
    if (this.#state.fields) checkField(this.#state.fields, field);
    return [...(this.#state.values.get(field) ?? [])];
  }

  /** Creates the item. A field without values keeps its default, or is left out. */
  load(): Item {
    const { fields, initial, values } = this.#state;
    const loaded: [string, unknown][] = [];
    for (const [field, collected] of values) {
      if (collected.length === 0) continue;
      const output = this.#processor(field, 'output');
      const value = output ? this.#apply(field, output, [...collected]) : [...collected];
      if (isPresent(value)) loaded.push([field, value]);
    }
    const item = { ...initial, ...Object.fromEntries(loaded) };
    return (fields ? createItem(fields, item) : item) as Item;
  }

  #requireSource(): Source {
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
    if (this.#state.values.has(field)) this.#state.values.set(field, []);
    return this;
  }

  #nest(selection: Selection): Loader<Item> {
    return new Loader(this.#state, selection, { ...this.context, selection });
  }

  #processor(field: string, kind: 'input' | 'output'): Processor | undefined {
    const { options, fields } = this.#state;
    return options.fields?.[field]?.[kind] ?? fields?.[field]?.[kind] ?? options[kind];
  }

  #apply(field: string, processor: Processor, values: unknown[]): unknown {
    try {
      const returned = processor(values, this.context);
      // A generator can be read only once.
      const result = isList(returned) && 'next' in returned ? [...returned] : returned;
      if (typeof result === 'function')
        throw new TypeError('it returned a function; write takeFirst() and not takeFirst');
      if (toList(result).some(isThenable))
        throw new TypeError('it returned a promise, but a processor cannot be async');
      return result;
    } catch (cause) {
      const message = `A processor of the field "${field}" failed on ${describe(values)}: ${messageOf(cause)}`;
      throw new SilklineError('PROCESSOR_FAILED', message, { cause });
    }
  }
}

const processorChecks = { input: is.function, output: is.function };

/**
 * Creates a loader that fills an item from a response or a selection. With a declaration it creates a new item. With an
 * existing item, such as `{}`, it fills a copy.
 */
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
  const isSource = (value: unknown): boolean => typeof (value as Source | undefined)?.xpath === 'function';
  if (!(fields || isRecord(item)) || isSource(item) || (source !== undefined && !isSource(source))) {
    const message =
      'loader() takes a declaration or an item, such as {}, and then a response or a selection.';
    throw new SilklineError('INVALID_LOADER', message);
  }
  checkOptions('loader()', options, { ...processorChecks, fields: is.object, context: is.object });
  for (const [name, processors] of Object.entries(options.fields ?? {})) {
    if (fields) checkField(fields, name);
    checkOptions(`the loader's field "${name}"`, processors, processorChecks);
  }
  const initial = typeof item === 'function' ? {} : item;
  const context = {
    [source instanceof CrawlResponse ? 'response' : 'selection']: source,
    ...options.context,
  };
  return new Loader({ fields, initial, options, values: new Map() }, source, context);
}
