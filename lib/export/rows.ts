import { describe } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import { type Field, type Fields, fieldsOf } from '../model/item.js';
import type { Row } from './feed.js';
import type { ExportOptions } from './options.js';

/** How one kind of item becomes a row. */
interface Plan {
  /** The exported fields, under their exported names. */
  fields: Fields | undefined;
  steps: { from: string; to: string; serializer: Field['serializer'] }[];
}

/** Pairs of a field and its exported name. */
export function chosenFields({ fields }: ExportOptions): [string, string][] | undefined {
  if (fields === undefined) return undefined;
  const declared = fieldsOf(fields);
  const names = declared ? Object.keys(declared) : fields;
  return Array.isArray(names) ? names.map((name) => [name, name]) : Object.entries(names as object);
}

export function unexportable(item: unknown, thrown: unknown, where: string): SilklineError {
  const message = `An item was left out of ${where}: ${messageOf(thrown).replace(/\.$/, '')}. It is ${describe(item)}.`;
  return new SilklineError('UNEXPORTABLE_ITEM', message, { cause: thrown });
}

/** Chooses, renames and serializes the fields of items. */
export class Rows {
  /** The chosen fields that no item has had yet. */
  readonly unseen: Set<string>;
  readonly #options: ExportOptions;
  readonly #chosen: [string, string][] | undefined;
  readonly #plain: Plan;
  readonly #plans: WeakMap<Fields, Plan> = new WeakMap();

  constructor(options: ExportOptions) {
    this.#options = options;
    this.#chosen = chosenFields(options);
    const declared = options.fields && fieldsOf(options.fields);
    this.unseen = new Set(declared ? [] : this.#chosen?.map(([from]) => from));
    this.#plain = this.#plan(declared);
  }

  /** The fields of the rows that `item` gives, or without it those that the options choose. */
  fieldsFor(item?: object): Fields | undefined {
    return this.#planFor(item).fields;
  }

  rowOf(item: object): Row {
    const { fields, steps } = this.#planFor(item);
    if (steps.length === 0) return item as Row;
    const row: Record<string, unknown> = Object.assign(Object.create(null), fields ? undefined : item);
    for (const { from, to, serializer } of steps) {
      const value = from in Object.prototype && !Object.hasOwn(item, from) ? undefined : (item as Row)[from];
      if (value === undefined) continue;
      this.unseen.delete(from);
      row[to] = serializer && value !== null ? serializer(value) : value;
    }
    return row;
  }

  #planFor(item: object | undefined): Plan {
    const declared = item && fieldsOf(item);
    if (!declared) return this.#plain;
    if (!this.#plans.has(declared)) this.#plans.set(declared, this.#plan(declared));
    return this.#plans.get(declared) as Plan;
  }

  #plan(own: Fields | undefined): Plan {
    const { fields: choice, serializers = {} } = this.#options;
    const declared = new Map(Object.entries({ ...own, ...(choice && fieldsOf(choice)) }));
    const given = new Map(Object.entries(serializers));
    const pairs = this.#chosen ?? [...(own ? declared : given).keys()].map((name) => [name, name] as const);
    const steps = pairs.map(([from, to]) => ({
      from,
      to,
      serializer: given.get(from) ?? declared.get(from)?.serializer,
    }));
    if (!this.#chosen && !own) return { fields: undefined, steps };
    const fields = steps.map(({ from, to, serializer }) => [
      to,
      { ...declared.get(from), ...(serializer && { serializer }) },
    ]);
    return { fields: Object.fromEntries(fields), steps };
  }
}
