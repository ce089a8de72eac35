import { formatShare, LOW_SHARE } from '../../base/share.js';
import { contextOf } from '../../core/context.js';
import type { Run, Stats } from '../../index.js';
import { formatNumber } from '../terminal/text.js';

const MAX_FIELDS = 8;

function without(counts: Record<string, number>, names: readonly string[]): Record<string, number> {
  return Object.fromEntries(Object.entries(counts).filter(([name]) => !names.includes(name)));
}

/** If the run has `onlyChanged`, moves that stage's counts out of the stats and into a table row of their own. */
export function splitChanges(run: Run): [rows: string[][], rest: Partial<Stats>] {
  const { stats } = run;
  if (!contextOf(run).delivery.watched) return [[], stats];
  const { itemsAdded: added, itemsChanged: changed, itemsRemoved: removed } = stats.counters;
  const counts = Object.entries({ added, changed, removed, unchanged: stats.itemDropsByReason.unchanged });
  const text = counts.map(([name, count = 0]) => `${formatNumber(count)} ${name}`).join(', ');
  const counters = without(stats.counters, ['itemsAdded', 'itemsChanged', 'itemsRemoved']);
  const itemDropsByReason = without(stats.itemDropsByReason, ['unchanged']);
  return [[['changes', text]], { ...stats, counters, itemDropsByReason }];
}

/** Table rows with the least filled fields, if one is often empty and the user has not said what to expect of them. */
export function fieldRows(run: Run): string[][] {
  const { fieldShares } = contextOf(run);
  const fields = fieldShares.list().sort((a, b) => a.share - b.share);
  const [emptiest] = fields;
  if (run.options.expect?.fields || !emptiest || emptiest.share >= LOW_SHARE) return [];
  const shown = fields.slice(0, MAX_FIELDS).map(({ name, share }) => `${name}: ${formatShare(share)}`);
  if (fields.length > MAX_FIELDS) shown.push(`and ${fields.length - MAX_FIELDS} more`);
  const example = emptiest.emptyAt ? [['first empty', `${emptiest.name} at ${emptiest.emptyAt}`]] : [];
  return [['fields filled', shown.join(', ')], ...example];
}
