import { hasColour, safeText } from '../../base/terminal.js';
import { pluralize } from '../../base/text.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

/** Adds a colour or a style to text, if stderr supports it. */
export function styleText(style: keyof typeof STYLES, text: string): string {
  return hasColour(process.stderr) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/**
 * Formats 12345 as `12,345`. `toLocaleString` would load ICU's number data, which takes longer than a small
 * crawl.
 */
export function formatNumber(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function formatCount(count: number, one: string, many?: string): string {
  return `${formatNumber(count)} ${pluralize(count, one, many)}`;
}

export function formatBytes(bytes: number): string {
  const step = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return step === 0 ? `${bytes} B` : `${(bytes / 1000 ** step).toFixed(1)} ${' kMGT'[step]}B`;
}

export function formatDuration(ms: number): string {
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes} min ${seconds % 60} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Formats rows as lines. Every column except the last is padded to a common width. */
export function formatTable(rows: readonly (readonly string[])[], indent = ''): string[] {
  const width = (at: number): number => rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0);
  const widths = (rows[0] ?? []).map((_, at) => width(at));
  return rows.map((row) =>
    (indent + row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ')).trimEnd(),
  );
}

/** Prints a command's result on stdout. */
export function print(...lines: readonly string[]): void {
  process.stdout.write(`${safeText(lines.join('\n'))}\n`);
}

/** Prints a message on stderr, where it does not mix with the result. */
export function printNotice(...lines: readonly string[]): void {
  process.stderr.write(`${safeText(lines.join('\n'))}\n`);
}
