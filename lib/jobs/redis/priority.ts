import type { Settings } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';

/** BullMQ takes 1 to 2²¹ − 1, lowest first. */
const MIDDLE: number = 2 ** 20;
const STEPS = 64;
const EVEN_UP_TO = 4096;
const STEPS_A_DOUBLING = 16_384;

/** Even steps of 1/64 near zero, and steps of about 0.004% beyond. */
function scaled(size: number): number {
  if (size <= EVEN_UP_TO) return Math.round(size * STEPS);
  const steps = EVEN_UP_TO * STEPS + Math.ceil(Math.log2(size / EVEN_UP_TO) * STEPS_A_DOUBLING);
  return Math.min(steps, MIDDLE - STEPS);
}

/** A request's priority in BullMQ, which has no newest-first among equals: there, the deepest goes first. */
export function rankOf(
  { priority, depth }: Pick<CrawlRequest, 'priority' | 'depth'>,
  { order, startFirst }: Pick<Settings, 'order' | 'startFirst'>,
): number {
  const rank = MIDDLE - Math.sign(priority) * scaled(Math.abs(priority));
  if (order !== 'depth') return rank;
  const behind = startFirst && depth === 0 ? 0 : Math.max(STEPS - 1 - depth, 1);
  return rank - (rank % STEPS) + behind;
}
