import { SilklineError } from '../error.js';
import { isValue, type Sample, sampleOf } from './header.js';
import type { Dialect } from './rows.js';

/** Stands in for the delimiter of a file with one column. */
const NONE = '\x1f';
const CANDIDATES: readonly string[] = ['\t', ';', '|', ','];

interface Trial {
  delimiter: string;
  /** The rows that are not empty, from the first that the delimiter splits. */
  table: string[][];
  /** How many come before it. */
  above: number;
  /** The measures of fit, most telling first. */
  fit: number[];
}

function trial(delimiter: string, sample: Sample): Trial | undefined {
  const rows = sample.filter((row) => row.some(Boolean));
  const above = rows.findIndex((row) => row.length > 1);
  if (above < 0) return undefined;
  const table = rows.slice(above);
  const split = table.filter((row) => row.length > 1).length;
  const whole = table.length - split;
  if (above > 0 && (split < 2 || split <= whole)) return undefined;
  const widths = table.map((row) => row.length);
  const even = Math.max(...widths.map((width) => widths.filter((each) => each === width && each > 1).length));
  // The wrong delimiter leaves quotes and pieces of other fields in the cells.
  const debris = table.filter((row) => row.some((cell) => /^"|"$|\t/.test(cell))).length;
  return { delimiter, table, above, fit: [split - 2 * whole - debris, even, table[0]?.length ?? 0] };
}

function byFit(a: Trial, b: Trial): number {
  return b.fit.map((value, at) => value - (a.fit[at] ?? 0)).find(Boolean) ?? 0;
}

function ambiguous(url: string, why: string): SilklineError {
  return new SilklineError('AMBIGUOUS_CSV', `Cannot tell how the columns of ${url} are separated: ${why}`);
}

/** Whether the commas below a first line without any are those of numbers or sentences in a single column. */
function isOneColumn({ table, above }: Trial, lines: readonly string[], url: string): boolean {
  if (above === 0) return false;
  const withCommas = lines.filter((line) => line.includes(','));
  if (withCommas.every((line) => isValue(line.trim()))) return true;
  if (withCommas.some((line) => /,\S/.test(line))) return false;
  if (table.some((row) => row.length !== table[0]?.length) || table.length <= above) return true;
  if (table.slice(1).every((row) => row.some(isValue))) return false;
  const either = 'it may be one column with commas in its text, or several below a title.';
  throw ambiguous(url, `${either} Set "delimiter" to ";" for the first, or to "," for the second.`);
}

/** A first line such as `sep=;`. Excel takes it as the delimiter, and does not show it as a row. */
export function separatorHint(text: string): { line: string; delimiter: string | undefined } {
  const [line = '', delimiter] = /^"?sep=([^\r\n])"?[,;\t]*(?:\r\n?|\n|$)/i.exec(text) ?? [];
  return { line, delimiter };
}

/** The delimiters that make a table of a file's start, from the one that fits best. */
function rankedTrials(head: string, quote: Dialect['quote']): Trial[] {
  const trials = CANDIDATES.filter((delimiter) => head.includes(delimiter)).flatMap(
    (delimiter) => trial(delimiter, sampleOf(head, { delimiter, quote })) ?? [],
  );
  const [other] = trials.filter(({ delimiter }) => delimiter !== ',').sort(byFit);
  const comma = trials.find(({ delimiter }) => delimiter === ',');
  // Where another delimiter leaves the commas inside numbers, they are decimal commas.
  const withCommas = other?.table.slice(1).flatMap((row) => row.filter((cell) => cell.includes(','))) ?? [];
  const isDecimal = withCommas.length > 0 && withCommas.every(isValue);
  return trials.filter((each) => each !== comma || !isDecimal).sort(byFit);
}

/** Every delimiter in the start of a file, from the likeliest, for a reader that knows more about the cells. */
export function rankDelimiters(head: string): string[] {
  const fitting = rankedTrials(head, '"').map(({ delimiter }) => delimiter);
  return [...new Set([...fitting, ...CANDIDATES.filter((delimiter) => head.includes(delimiter))])];
}

/** The delimiter under which the start of a file looks most like a table. Throws if that is ambiguous. */
export function findDelimiter(head: string, quote: Dialect['quote'], url: string): string {
  const [best, second] = rankedTrials(head, quote);
  if (!best) return NONE;
  if (second && byFit(best, second) === 0 && best.delimiter !== '\t') {
    const both = [best, second].map(({ delimiter }) => JSON.stringify(delimiter)).join(' and ');
    throw ambiguous(url, `${both} fit equally well. Set "delimiter".`);
  }
  const lines = head.split(/[\r\n]+/, 100);
  return best.delimiter === ',' && isOneColumn(best, lines, url) ? NONE : best.delimiter;
}
