import type { Reporter } from '../../contracts/reporter.js';
import { type DeclarationId, declarationIdOf } from '../../model/declarations.js';
import type { Fields } from '../../model/item.js';
import { declare } from '../define-item.js';
import type { Values } from '../item.js';

export type Change = 'added' | 'changed' | 'removed';

type CreateItem = (values: Values) => object;

/** Makes the items that `onlyChanged` passes on: copies that have the field `change`, and perhaps `previous`. */
export class Marker {
  readonly #reporter: Reporter;
  /** The names of the fields that are added. */
  readonly #added: readonly string[];
  readonly #extensions: Map<Fields, CreateItem> = new Map();

  constructor(reporter: Reporter, withPrevious: boolean) {
    this.#reporter = reporter;
    this.#added = withPrevious ? ['change', 'previous'] : ['change'];
  }

  /** The declarations that have been extended. */
  get declarations(): DeclarationId[] {
    return [...this.#extensions.keys()].map(declarationIdOf);
  }

  /** `previous` is null unless the item has changed, so that all items have the same columns. */
  mark(values: Values, fields: Fields | undefined, change: Change, previous: Values | null = null): object {
    const marked: Values = { ...this.#makeRoom(values), change };
    if (this.#added.includes('previous')) marked.previous = previous;
    return fields ? this.extend(fields)(marked) : marked;
  }

  /** Declares the type that has `fields` and the added ones, so that a declared item keeps its serializers. */
  extend(fields: Fields): CreateItem {
    const known = this.#extensions.get(fields);
    if (known) return known;
    const own = this.#makeRoom(fields);
    // Without defaults, because a copy must not gain a value that the item lacks.
    const all = [...Object.keys(own), ...this.#added].map((name) => [
      name,
      { ...own[name], default: undefined },
    ]);
    const create = declare(own, Object.fromEntries(all)) as CreateItem;
    this.#extensions.set(fields, create);
    return create;
  }

  /** Renames the item's own fields that have the name of an added one, so that no value is lost. */
  #makeRoom<T>(record: Readonly<Record<string, T>>): Readonly<Record<string, T>> {
    if (!this.#added.some((name) => Object.hasOwn(record, name))) return record;
    const renamed = ([name, value]: [string, T]): [string, T] => {
      if (!this.#added.includes(name)) return [name, value];
      let free = name;
      while (Object.hasOwn(record, free)) free = `item_${free}`;
      const message = `onlyChanged() adds the field "${name}", so the items' own field of that name is passed on as "${free}".`;
      this.#reporter.warnOnce(message, message);
      return [free, value];
    };
    return Object.fromEntries(Object.entries(record).map(renamed));
  }
}
