import { formatShare } from '../../base/share.js';
import { lacksNothing } from '../../base/stats.js';
import type { RunContext } from '../../core/context.js';
import { unmetExpectations } from '../../core/expectations.js';
import type { FieldShares } from '../../core/field-shares.js';
import type { Figures } from './store-folder.js';

/** A figure has fallen sharply if it is at most this share of the earlier one. */
const SHARP_FALL = 0.75;
/** A fall that fewer items than this explain is taken for chance. */
const MIN_ITEMS = 3;
/** A field that was filled more rarely than this is not watched. */
const MIN_SHARE = 0.2;

/** Why the crawl may have missed an item that still exists. Undefined if it has had no such trouble. */
export function whyItemsMayBeHidden(context: RunContext): string | undefined {
  const { phase, stats } = context;
  if (!phase.exhausted || phase.reason !== 'finished') return 'the crawl did not reach its end';
  const { pages, missing, itemDrops, itemDropsByReason: reasons } = stats;
  if (pages === 0) return 'no page was fetched';
  // A failed file leaves its item in place, unless a stage drops the item for that.
  const files = itemDrops > (reasons.unchanged ?? 0) + (reasons.duplicate ?? 0) ? missing.files : 0;
  if (!lacksNothing({ pages, missing: { ...missing, files } }))
    return 'the crawl had failures that could hide an item';
  return unmetExpectations(context).length > 0 ? 'the crawl missed an expectation' : undefined;
}

export function figuresOf(shares: FieldShares): Figures {
  return { items: shares.items, filled: shares.list().map(({ name, filled }) => [name, filled]) };
}

/** A warning for each figure that has fallen sharply. The item count is compared only if the crawl is `whole`. */
export function sharpFalls(last: Figures, shares: FieldShares, whole: boolean): string[] {
  const { items } = shares;
  const fell = (now: number, before: number): boolean =>
    now <= before * SHARP_FALL && before - now >= MIN_ITEMS;
  const warnings =
    whole && fell(items, last.items)
      ? [`The number of items fell from ${last.items} to ${items} since the last run.`]
      : [];
  const fields = new Map(shares.list().map((field) => [field.name, field]));
  for (const [name, count] of last.filled) {
    const before = count / last.items;
    const { filled = 0, share = 0, emptyAt = undefined } = fields.get(name) ?? {};
    if (before < MIN_SHARE || !fell(filled, before * items)) continue;
    const fall = `fell from ${formatShare(before)} to ${formatShare(share)} since the last run`;
    warnings.push(
      `The share of items with the field "${name}" ${fall}.${emptyAt ? ` It is empty at ${emptyAt}` : ''}`,
    );
  }
  return warnings;
}
