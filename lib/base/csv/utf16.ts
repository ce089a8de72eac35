import { bomEncoding } from '../encoding.js';

/**
 * Detects UTF-16 from the start of a text file. Without a byte order mark, it is known by the zero byte of each
 * ASCII character, which is always on the same side.
 */
export function detectUtf16(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const bom = bomEncoding(bytes);
  if (bom) return bom === 'utf-8' ? undefined : bom;
  const head = bytes.subarray(0, 2048);
  const zeros = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) * 32 < head.length) return undefined;
  return odd > even * 4 ? 'utf-16le' : even > odd * 4 ? 'utf-16be' : undefined;
}
