import { describe } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import { type Field, type Fields, fieldsOf } from '../model/item.js';
import type { Row } from './feed.js';
import type { ExportOptions } from './options.js';

/** How the items of one declaration are turned into rows. */
interface Mapping {
  /** The exported fields, under their exported names. */
  fields: Fields | undefined;
  steps: { from: string; to: string; serializer: Field['serializer'] }[];
}

/** Returns the `fields` option as pairs of a field name and its exported name. */
export function chosenFields({ fields }: ExportOptions): [string, string][] | undefined {
  if (fields === undefined) return undefined;
  const declared = fieldsOf(fields);
  const names = declared ? Object.keys(declared) : fields;
  return Array.isArray(names) ? names.map((name) => [name, name]) : Object.entries(names as object);
}

export function unexportableItem(item: unknown, thrown: unknown, where: string): SilklineError {
  const message = `An item was left out of ${where}: ${messageOf(thrown).replace(/\.$/, '')}. The item is ${describe(item)}.`;
  return new SilklineError('UNEXPORTABLE_ITEM', message, { cause: thrown });
}

/** Turns items into rows: selects, renames and serializes their fields. */
export class RowMapper {
  /** The selected fields that no item has had so far. */
  readonly unseen: Set<string>;
  readonly #options: ExportOptions;
  readonly #selected: [string, string][] | undefined;
  readonly #defaultMapping: Mapping;
  readonly #mappings: WeakMap<Fields, Mapping> = new WeakMap();

  constructor(options: ExportOptions) {
    this.#options = options;
    this.#selected = chosenFields(options);
    const declared = options.fields && fieldsOf(options.fields);
    this.unseen = new Set(declared ? [] : this.#selected?.map(([from]) => from));
    this.#defaultMapping = this.#createMapping(declared);
  }

  /** Returns the exported fields for `item`. Without an item, returns those that the options select. */
  fieldsFor(item?: object): Fields | undefined {
    return this.#mappingFor(item).fields;
  }

  rowOf(item: object): Row {
    const { fields, steps } = this.#mappingFor(item);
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

  #mappingFor(item: object | undefined): Mapping {
    const declared = item && fieldsOf(item);
    if (!declared) return this.#defaultMapping;
    if (!this.#mappings.has(declared)) this.#mappings.set(declared, this.#createMapping(declared));
    return this.#mappings.get(declared) as Mapping;
  }

  #createMapping(own: Fields | undefined): Mapping {
    const { fields: selection, serializers = {} } = this.#options;
    const declared = new Map(Object.entries({ ...own, ...(selection && fieldsOf(selection)) }));
    const given = new Map(Object.entries(serializers));
    const pairs = this.#selected ?? [...(own ? declared : given).keys()].map((name) => [name, name] as const);
    const steps = pairs.map(([from, to]) => ({
      from,
      to,
      serializer: given.get(from) ?? declared.get(from)?.serializer,
    }));
    if (!this.#selected && !own) return { fields: undefined, steps };
    const fields = steps.map(({ from, to, serializer }) => [
      to,
      { ...declared.get(from), ...(serializer && { serializer }) },
    ]);
    return { fields: Object.fromEntries(fields), steps };
  }
}
