import type { Loose } from '../../model/item.js';

/** The options of `onlyChanged`. */
export interface OnlyChangedOptions<Item = Record<string, Loose>> {
  /** The folder that remembers the items from run to run. It is created if it does not exist. */
  store: string;
  /**
   * What identifies an item: a field's name, several names, or a function that returns the key. A name with dots is a
   * path into nested objects.
   */
  key: string | readonly string[] | ((item: Item) => unknown);
  /**
   * The fields that do not count in the comparison. They are still passed on.
   * @default []
   * @example ['fetchedAt', 'offers.updatedAt']
   */
  ignore?: string | readonly string[];
  /**
   * Gives each changed item a field `previous`, with the earlier values of the fields that have changed.
   * @default false
   */
  previous?: boolean;
}
