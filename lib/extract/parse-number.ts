import { firstParsed, localeIn, type ParseInput, type ParseOptions, perLocale } from './parse-input.js';

/** A number as it is written in a text. */
export interface Numeral {
  /** The digits with their marks, such as `1.234,5`. */
  digits: string;
  /** The power of ten that a suffix such as `k` or `million` stands for. */
  exponent: number;
  start: number;
  end: number;
}

/** A space or an apostrophe continues a number only before a group of exactly three digits. */
const NUMERAL = /\d{1,3}(?:[ '’]\d{3}(?!\d)){1,9}(?:[.,]\d+)?|\d+(?:[.,]\d+){0,30}|(?<![\p{L}\d.])\.\d+/gu;
const SUFFIXES: readonly [pattern: RegExp, exponent: number][] = [
  [/^(?:[kK]| ?(?:thousand|тыс\.?))(?![\p{L}\d])|^ ?[千천]/u, 3],
  [/^ ?[万萬만]/, 4],
  [/^ ?lakhs?\b/i, 5],
  [/^(?:M| ?(?:[mM]illion(?:s|en)?|Mio\.?|mln|млн\.?))(?![\p{L}\d])/u, 6],
  [/^ ?crores?\b/i, 7],
  [/^ ?[亿億억]/, 8],
  [/^(?:B| ?(?:billions?|bn|Mrd\.?|млрд\.?))(?![\p{L}\d])/u, 9],
];

const decimalMarkOf = perLocale((locale) =>
  new Intl.NumberFormat(locale).formatToParts(1.5).some(({ value }) => value === ',') ? ',' : '.',
);

/** Gives Arabic separators and the minus sign their ASCII forms. */
export function plainMarks(text: string): string {
  return text.replace(/[٫٬−]/g, (mark) => (mark === '٫' ? '.' : mark === '٬' ? ',' : '-'));
}

export function* numeralsIn(text: string): Generator<Numeral> {
  for (const { 0: digits, index: start } of text.matchAll(NUMERAL)) {
    const end = start + digits.length;
    const after = text.slice(end, end + 12);
    const [suffix, exponent = 0] = SUFFIXES.find(([pattern]) => pattern.test(after)) ?? [];
    yield { digits, exponent, start, end: end + (suffix?.exec(after)?.[0].length ?? 0) };
  }
}

/**
 * The value of a numeral, or `undefined` if its groups fit no convention, as in `1.2.3`. One mark before three digits
 * can be read in two ways. It is a decimal mark if it is the locale's, or else if it is `usualMark`.
 */
export function numeralValue(
  { digits, exponent }: Numeral,
  locale: string | undefined,
  usualMark: string | undefined,
): number | undefined {
  const groups = digits.split(/\D/);
  const marks = digits.replace(/\d/g, '');
  const last = marks.at(-1);
  let isDecimal = (last === '.' || last === ',') && marks.indexOf(last) === marks.length - 1;
  if (isDecimal && /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits))
    isDecimal = last === (locale ? decimalMarkOf(locale) : usualMark);
  // Some shops write 1.234.56. No group of thousands has two digits at the end.
  if (/^\d{1,3}(?:[.,]\d{3})+[.,]\d\d$/.test(digits)) isDecimal = true;
  const fraction = isDecimal ? groups.pop() : '0';
  // India groups by two digits, except for the last three.
  if (!/^\d*$|^\d+(?:,\d{3})+$|^\d\d?(?:,\d\d)+,\d{3}$/.test(groups.join(','))) return undefined;
  const value = Number(`${groups.join('')}.${fraction}e${exponent}`);
  return Number.isFinite(value) ? value : undefined;
}

/** Whether the text before a number ends in a minus sign, and not in the hyphen of a range or a name. */
export function endsInMinus(before: string): boolean {
  return /(?:^|[\s(:=])[-–]$/.test(before) && !/\d ?[-–]$/.test(before);
}

function readNumber(text: string, locale: string | undefined): number | undefined {
  const [numeral] = numeralsIn(text);
  if (numeral === undefined) return undefined;
  const power = /^e[-+]?\d{1,3}\b/i.exec(text.slice(numeral.end, numeral.end + 6))?.[0].slice(1);
  const value = numeralValue(power ? { ...numeral, exponent: Number(power) } : numeral, locale, '.');
  const before = text.slice(Math.max(0, numeral.start - 5), numeral.start).replace(/\p{Sc}$/u, '');
  return value && endsInMinus(before) ? -value : value;
}

/**
 * Reads the first number in a text, such as `1,234.5`, `1 234,5`, `-7 °C` or `1.2k views`. Without a locale, `1.234`
 * is a fraction and `1,234` is not. Returns `undefined` if the text has none. It also works as a loader's processor.
 * @param options The options, or only the locale.
 * @example parseNumber('1.234', { locale: 'de' }) // 1234
 */
export function parseNumber(text: ParseInput, options?: ParseOptions | string): number | undefined {
  const locale = localeIn(options, 'parseNumber()');
  return firstParsed(text, 'parseNumber()', (value) => {
    if (typeof value === 'string') return readNumber(plainMarks(value), locale);
    return Number.isFinite(value) ? value : undefined;
  });
}
