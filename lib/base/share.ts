/** The summary and the status page point out a field that is filled less often than this. */
export const LOW_SHARE = 0.9;

/** Formats 0.875 as `87.5%`. Only 0 gives `0%`, and only 1 gives `100%`. */
export function formatShare(share: number, decimals: 0 | 1 = 1): string {
  const scale = 10 ** decimals;
  const steps = share * 100 * scale;
  if (share > 0 && steps < 1) return `<${1 / scale}%`;
  return `${share < 1 ? Math.min(Math.round(steps), 100 * scale - 1) / scale : 100}%`;
}
