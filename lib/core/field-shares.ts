import { redact } from '../base/terminal-text.js';

/** Items that are keyed by scraped text can have any number of fields. Only the first ones are counted. */
const MAX_FIELDS = 200;
const MAX_NAME_LENGTH = 200;
const MAX_URL_LENGTH = 2000;

interface FieldCount {
  name: string;
  /** In how many items the field was filled. */
  filled: number;
  /** The page of the first item in which it was empty or absent, without credentials. It is scraped text. */
  emptyAt?: string;
}

/** How often one field is filled. */
export interface FieldShare extends FieldCount {
  /** From 0 to 1. */
  share: number;
}

/** The counter as a job stores it. */
export interface SavedShares {
  items: number;
  firstUrl?: string;
  fields: FieldCount[];
}

/** 0 and false are values. Null, NaN, blank text, and a list or plain object with nothing filled in it are not. */
export function isFilled(value: unknown, depth = 0): boolean {
  if (typeof value === 'string') return /\S/.test(value);
  if (typeof value !== 'object') return value !== undefined && !Number.isNaN(value);
  if (value === null) return false;
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  const isPlain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  return !isPlain || depth > 3 || Object.values(value).some((each) => isFilled(each, depth + 1));
}

/** The value of a field. A name with dots that is no field itself is a path into nested objects. */
export function fieldValue(item: object, name: string): unknown {
  const at = (value: unknown, key: string): unknown =>
    typeof value === 'object' && value !== null && !(key in Object.prototype && !Object.hasOwn(value, key))
      ? (value as Record<string, unknown>)[key]
      : undefined;
  return name in item || !name.includes('.') ? at(item, name) : name.split('.').reduce(at, item);
}

/**
 * Counts how often each field is filled. Items are counted as they reach the first stage that has called `claim`, so
 * that the work of the item stages shows. Without such a stage they are counted as the callbacks yield them.
 */
export class FieldShares {
  /** How many items have been counted. */
  items = 0;
  readonly #fields: Map<string, FieldCount> = new Map();
  readonly #pages: WeakMap<object, string> = new WeakMap();
  readonly #listeners: ((item: object) => void)[] = [];
  #claimed = false;
  #takenOver = false;
  #firstUrl: string | undefined;

  /** The fields in the order in which they first appeared. */
  list(): FieldShare[] {
    return [...this.#fields.values()].map((field) => ({ ...field, share: field.filled / (this.items || 1) }));
  }

  /** Counts this field or path even if no item has it, and beyond the limit on fields. */
  watch(name: string): void {
    if (!this.#fields.has(name)) this.#fields.set(name, { name, filled: 0, emptyAt: this.#firstUrl });
  }

  /**
   * Returns the function to call with each item, or undefined if an earlier stage already counts them. With
   * `takeOver`, an output that was only created earlier stops counting.
   */
  claim({ takeOver = false } = {}): ((item: object) => void) | undefined {
    if (this.#claimed && (!takeOver || this.#takenOver)) return undefined;
    this.#claimed = true;
    this.#takenOver = takeOver;
    return (item) => {
      if (takeOver === this.#takenOver) this.#count(item, undefined);
    };
  }

  /** Calls `listener` with each item that is counted. */
  onItem(listener: (item: object) => void): void {
    this.#listeners.push(listener);
  }

  /** A callback has yielded `item` for the page at `url`. */
  yielded(item: object, url: string | undefined): void {
    if (!this.#claimed) this.#count(item, url);
    else if (url !== undefined) this.#pages.set(item, url);
  }

  /** A stage passes on `output` in place of `item`. */
  replaced(item: object, output: object): void {
    const url = this.#pages.get(item);
    if (url !== undefined) this.#pages.set(output, url);
  }

  /** The page that an item came from, or else its own `url`. */
  pageOf(item: object): string | undefined {
    const url = this.#pages.get(item) ?? fieldValue(item, 'url');
    return typeof url === 'string' ? url : undefined;
  }

  save(): SavedShares {
    return { items: this.items, firstUrl: this.#firstUrl, fields: this.list() };
  }

  restore(saved: SavedShares | undefined): void {
    this.items = saved?.items ?? 0;
    this.#firstUrl = saved?.firstUrl;
    for (const { name, filled, emptyAt } of saved?.fields ?? [])
      this.#fields.set(name, { name, filled, emptyAt });
  }

  #count(item: object, url: string | undefined): void {
    if (typeof item !== 'object' || item === null) return;
    for (const listener of this.#listeners) listener(item);
    try {
      if (this.#fields.size < MAX_FIELDS) {
        for (const name in item) {
          if (name.length <= MAX_NAME_LENGTH && this.#fields.size < MAX_FIELDS) this.watch(name);
        }
      }
      if (this.items++ === 0) this.#firstUrl = this.#example(item, url);
      for (const field of this.#fields.values()) {
        if (isFilled(fieldValue(item, field.name))) field.filled++;
        else field.emptyAt ??= this.#example(item, url);
      }
    } catch {
      // A getter of the item threw. The output reports that, when it reads the item.
    }
  }

  #example(item: object, url: string | undefined = this.pageOf(item)): string | undefined {
    return url && redact(url).slice(0, MAX_URL_LENGTH);
  }
}
