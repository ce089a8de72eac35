/** Characters that take two columns of a terminal, and those that take none. */
const WIDE = /[\p{sc=Han}\p{sc=Hangul}\u3000-\u30ff\uff01-\uff60\uffe0-\uffe6\p{Emoji_Presentation}]/u;
const INVISIBLE = /[\p{Mn}\p{Cf}]/u;
const [NARROWEST, WIDEST] = [6, 60];

function columnsOf(text: string): number {
  return [...text].reduce((sum, each) => sum + (INVISIBLE.test(each) ? 0 : WIDE.test(each) ? 2 : 1), 0);
}

/** The text, cut or padded to this many columns. */
function fit(text: string, width: number): string {
  let shown = text;
  for (const kept = [...text]; columnsOf(shown) > width; kept.pop()) shown = `${kept.join('')}…`;
  return shown + ' '.repeat(width - columnsOf(shown));
}

/** Formats rows of any language as indented lines. The widest columns are cut until the lines fit in `width`. */
export function fittedTable(rows: readonly (readonly string[])[], width: number): string[] {
  const cells = rows.map((row) => row.map((cell) => cell.slice(0, 3 * WIDEST)));
  const needed = (cells[0] ?? []).map((_, at) => Math.max(...cells.map((row) => columnsOf(row[at] ?? ''))));
  let most = WIDEST;
  while (most > NARROWEST && needed.reduce((sum, each) => sum + 2 + Math.min(each, most), 0) > width) most--;
  return cells.map((row) =>
    row
      .map((cell, at) => `  ${fit(cell, Math.min(needed[at] ?? 0, most))}`)
      .join('')
      .trimEnd(),
  );
}
