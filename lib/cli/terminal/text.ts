import { hasColour, safeText } from '../../base/terminal.js';

export { formatBytes, formatCount, formatDuration, formatNumber } from '../../base/text.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

/** Adds a colour or a style to text, if stderr supports it. */
export function styleText(style: keyof typeof STYLES, text: string): string {
  return hasColour(process.stderr) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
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
