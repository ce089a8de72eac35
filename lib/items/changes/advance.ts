import type { Comparer } from './comparer.js';
import type { ChangeStore, Sighting } from './store.js';
import { restoreValues, type StoredItem } from './stored-item.js';

/** Of items that share a key and differ, the store remembers this many. */
export const MAX_ITEMS_PER_KEY = 16;

/** How a crawl has ended. */
interface Ending {
  /** Whether it has met every item that exists. */
  whole: boolean;
  /** Whether a retry has written every change that was lost. */
  repaired: boolean;
}

/** The items to remember for one key, or undefined if they stay as they are. */
function nextItems(
  sightings: readonly Sighting[],
  known: readonly StoredItem[],
  comparer: Comparer,
  whole: boolean,
): StoredItem[] | undefined {
  const met = sightings.filter(({ digest }) => digest !== undefined);
  if (met.length === 0) return [];
  const changed = met.flatMap(({ item }) => (item ? [item] : []));
  if (changed.length === 0 && (known.length === 1 || !whole)) return undefined;
  // Where several items share the key, trouble may have hidden one of them.
  const keepsAll = !whole && known.length > 1;
  const kept = known.filter((item) => {
    const digest = comparer.digestOf(restoreValues(item));
    const sighting = met.find((each) => each.digest === digest);
    return sighting ? !sighting.item : keepsAll;
  });
  return [...changed, ...kept].slice(0, MAX_ITEMS_PER_KEY);
}

/** Copies a crawl's changes to the known items. Doing so again changes nothing, so a kill in between does no harm. */
export async function advance(
  { known, seen }: ChangeStore,
  comparer: Comparer,
  ending: Ending,
): Promise<void> {
  for await (const keys of seen.keyGroups()) {
    for (const key of keys) {
      const sightings = seen.get(key) ?? [];
      if (!ending.repaired && sightings.some(({ lost }) => lost)) continue;
      const items = nextItems(sightings, known.get(key) ?? [], comparer, ending.whole);
      if (items) known.set(key, items.length > 0 ? items : undefined);
    }
  }
  known.flush();
}
