import { signAfter, signBefore } from './currencies.js';
import { firstParsed, localeIn, type ParseInput, type ParseOptions } from './parse-input.js';
import { endsInMinus, type Numeral, numeralsIn, numeralValue, plainMarks } from './parse-number.js';

/** An amount of money. */
export interface Price {
  /** The price as a number, such as `1299.5`. */
  amount: number;
  /** The ISO 4217 code, such as `EUR`. It is `undefined` if the text does not tell. */
  currency: string | undefined;
}

/** A number that may be a price. */
export interface PriceMatch extends Price {
  /** Whether a currency stands beside it. */
  hasSign: boolean;
  start: number;
  end: number;
}

/** A price is looked for in this many characters at the start of a text. */
const MAX_LENGTH = 2000;
const THREE_DECIMALS = /^(?:BHD|IQD|JOD|KWD|LYD|OMR|TND)$/;
const FREE = /^(?:\p{L}+: ?)?(?:free|gratis|grátis|gratuite?|kostenlos|бесплатно|無料|免费)[.!]?$/iu;
const RANGE = /^ ?(?:[-–—~]|to|bis|à|a|до) ?$/i;

/** Joins cents that markup has set apart from their amount: `118, 99` and `35€ 99`. */
function joinCents(text: string): string {
  return text
    .replace(/(?<=\d)(?: ([.,]) ?|([.,]) )(?=\d\d(?![\d%]|[.,]\d| ?%))/g, '$1$2')
    .replace(
      /(?<![\d.,€] ?)(\d{1,3}(?:[ .]\d{3}){0,3}|\d{4,6}) ?€ ?(\d\d)(?![\d\p{L}]|[.,]\d| ?[%€]| \p{Ll})/gu,
      '$1,$2 €',
    );
}

/** Whether the number is a share, or a part of a date, a time or a name such as `A4`. */
function isOtherNumber(before: string, digits: string, after: string): boolean {
  // Letters before a longer number are more likely a currency that we do not know.
  if (digits.length === 1 && /[a-z]$/i.test(before)) return true;
  return /^ ?%|^:\d\d|^([-/])\d+\1\d/.test(after) || /(?:\d[:/-]|#)$/.test(before);
}

function matchOf(
  text: string,
  numeral: Numeral,
  locale: string | undefined,
  signLocale = locale,
): PriceMatch | undefined {
  const { start, end } = numeral;
  const [before, after] = [text.slice(Math.max(0, start - 16), start), text.slice(end, end + 16)];
  const [first, last] = [
    signBefore(before.replace(/(?<=\p{Sc} ?)-$/u, ''), signLocale),
    signAfter(after, signLocale),
  ];
  // In "2 $5" the sign belongs to the second number.
  const ownsLast = last && !/^ \S+\d/.test(after.slice(0, last.length + 1));
  const sign = first && !(ownsLast && /^ ?[A-Z]{3}\b/.test(after)) ? first : ownsLast ? last : undefined;
  if (sign ? /^ ?%/.test(after) : isOtherNumber(before, numeral.digits, after)) return undefined;
  // Few currencies have three decimals, so 1.234 is a thousand unless a suffix follows, as in $1.234M.
  const usualMark = THREE_DECIMALS.test(sign?.code ?? '') || numeral.exponent > 0 ? '.' : undefined;
  // Without a currency before it, "1.5m" is more likely a length.
  const isMillions = first !== undefined && numeral.exponent === 0 && /^m(?![\p{L}\p{N}])/u.test(after);
  const value = isMillions
    ? numeralValue({ ...numeral, exponent: 6 }, locale, '.')
    : numeralValue(numeral, locale, usualMark);
  if (value === undefined) return undefined;
  const isNegative = /\p{Sc} ?-$/u.test(before) && !/\d/.test(before);
  const amount =
    value && (isNegative || endsInMinus(before.slice(0, before.length - (first?.length ?? 0))))
      ? -value
      : value;
  return { amount, currency: sign?.code, hasSign: sign !== undefined, start, end };
}

/**
 * The numbers that may be prices in a text that `normalizeText` has cleaned, and the text that they refer to.
 * `signLocale` decides only the currency.
 */
export function pricesIn(
  given: string,
  locale: string | undefined,
  signLocale = locale,
): { text: string; prices: PriceMatch[] } {
  const text = joinCents(plainMarks(given.slice(0, MAX_LENGTH)));
  return {
    text,
    prices: [...numeralsIn(text)].flatMap((numeral) => matchOf(text, numeral, locale, signLocale) ?? []),
  };
}

function readPrice(given: string, locale: string | undefined): Price | undefined {
  const { text, prices } = pricesIn(given, locale);
  const at = prices.findIndex(({ hasSign }) => hasSign);
  const [previous, signed] = [prices[at - 1], prices[at]];
  // "26 to 50 €" names the currency once.
  const startsRange = previous && signed && RANGE.test(text.slice(previous.end, signed.start));
  const found = startsRange ? previous : (signed ?? prices[0]);
  if (found) return { amount: found.amount, currency: signed?.currency };
  return FREE.test(text) ? { amount: 0, currency: undefined } : undefined;
}

/**
 * Reads the price in a text, such as `$1,299.00` or `ab 1.299,- €`. It takes the first number that has a currency, or
 * else the first number. Returns `undefined` if the text has none. It also works as a loader's processor.
 * @param options The options, or only the locale.
 * @example parsePrice('1.299,00 €') // { amount: 1299, currency: 'EUR' }
 */
export function parsePrice(text: ParseInput, options?: ParseOptions | string): Price | undefined {
  const locale = localeIn(options, 'parsePrice()');
  return firstParsed(text, 'parsePrice()', (value) => {
    if (typeof value === 'string') return readPrice(value, locale);
    return Number.isFinite(value) ? { amount: value, currency: undefined } : undefined;
  });
}
