import type { Settings } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';

/** BullMQ priorities range from 1 to 2²¹ − 1, and the lowest goes first. */
const MIDDLE: number = 2 ** 20;
const STEPS = 64;
const LINEAR_UP_TO = 4096;
const STEPS_PER_DOUBLING = 16_384;

/** Maps a priority's size to steps: of 1/64 up to 4,096, and of about 0.004% above that. */
function scaled(size: number): number {
  if (size <= LINEAR_UP_TO) return Math.round(size * STEPS);
  const steps = LINEAR_UP_TO * STEPS + Math.ceil(Math.log2(size / LINEAR_UP_TO) * STEPS_PER_DOUBLING);
  return Math.min(steps, MIDDLE - STEPS);
}

/**
 * A request's BullMQ priority. BullMQ cannot serve equal priorities newest first, so for `order: 'depth'` the lowest
 * six bits put the deepest request first.
 */
export function rankOf(
  { priority, depth }: Pick<CrawlRequest, 'priority' | 'depth'>,
  { order, startFirst }: Pick<Settings, 'order' | 'startFirst'>,
): number {
  const rank = MIDDLE - Math.sign(priority) * scaled(Math.abs(priority));
  if (order !== 'depth') return rank;
  const depthOffset = startFirst && depth === 0 ? 0 : Math.max(STEPS - 1 - depth, 1);
  return rank - (rank % STEPS) + depthOffset;
}
