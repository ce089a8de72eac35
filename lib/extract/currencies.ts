import { perLocale } from './parse-input.js';

/** Each currency's code, and then its signs and names in lower case. */
const SIGNS = `USD $ us$ $us u$s u$ dollar dollars|EUR € euro euros eur евро|GBP £|JPY ¥ ￥ 円 yen|CNY 元 rmb cn¥ yuan
  |KRW ₩ ￦ 원|INR ₹ rs rupees|RUB ₽ руб р рублей рубля рубль rub|UAH ₴ грн|PLN zł zl pln|CZK kč kc czk|HUF ft|RON lei
  |BGN лв|TRY ₺ tl|BRL r$|CAD c$ ca$ can$ cdn$|AUD a$ au$|NZD nz$|MXN mx$|HKD hk$|SGD s$ sg$|TWD nt$|ARS ar$|DOP rd$
  |ILS ₪ ש"ח|VND ₫ đ vnđ vnd|THB ฿ บาท baht|IDR rp|MYR rm|PHP ₱|NGN ₦|KZT ₸ тг|GEL ₾|AZN ₼|AMD ֏|BDT ৳ tk|MNT ₮|CRC ₡
  |PYG ₲|GHS ₵ gh₵|KHR ៛|LAK ₭|PEN s/|CHF fr sfr chf|HRK kn|RSD дин din|KES ksh|AED د.إ درهم dhs|SAR ر.س|IRR ﷼
  |EGP e£ ج.م|KWD kd د.ك|USD usd|GBP gbp`;

/** Signs that several currencies share, with the currency by region. */
const REGIONAL: Readonly<Record<string, string>> = {
  $: 'CA CAD AU AUD NZ NZD MX MXN AR ARS CL CLP CO COP SG SGD HK HKD TW TWD UY UYU',
  kr: 'SE SEK NO NOK DK DKK IS ISK',
  '¥': 'CN CNY',
  '￥': 'CN CNY',
  元: 'TW TWD HK HKD',
  rs: 'PK PKR LK LKR NP NPR',
  lei: 'MD MDL',
  руб: 'BY BYN',
  ریال: 'IR IRR',
  ريال: 'SA SAR QA QAR OM OMR',
  تومان: '',
};

/** A currency as it is written beside an amount. `code` is missing if the sign does not tell which one it is. */
export interface CurrencySign {
  code: string | undefined;
  /** How many characters it takes, with the space between it and the amount. */
  length: number;
}

let codes: Map<string, string> | undefined;
let isoCodes: Set<string> | undefined;

const regionOf = perLocale((locale) => new Intl.Locale(locale).maximize().region ?? '');

export function isCurrencyCode(text: string): boolean {
  if (!/^[A-Z]{3}$/.test(text)) return false;
  isoCodes ??= new Set(Intl.supportedValuesOf('currency'));
  return isoCodes.has(text);
}

function signNamed(written: string, length: number, locale: string | undefined): CurrencySign | undefined {
  const letters = written.replace(/\p{Sc}/u, '');
  if (isCurrencyCode(letters)) return { code: letters, length };
  codes ??= new Map(
    SIGNS.split('|').flatMap((line) => {
      const [code = '', ...signs] = line.trim().split(' ');
      return signs.map((sign) => [sign, code] as const);
    }),
  );
  const sign = written.toLowerCase();
  // "5 ft" is a length, and "5 Ft" is a price.
  if (written === 'ft') return undefined;
  const regions = Object.hasOwn(REGIONAL, sign) ? REGIONAL[sign]?.split(' ') : undefined;
  const at = regions && locale ? regions.indexOf(regionOf(locale)) : -1;
  const code = at >= 0 ? regions?.[at + 1] : codes.get(sign);
  return code || regions || /^\p{Sc}$/u.test(sign) ? { code, length } : undefined;
}

/** The currency that a text ends in. */
export function signBefore(text: string, locale: string | undefined): CurrencySign | undefined {
  const [, gap = ''] = /(\.?:? ?)$/.exec(text) ?? [];
  const rest = text.slice(0, text.length - gap.length);
  const forms = [/\b[A-Z]{3} ?\p{Sc}$/u, /(?<!\p{L})[\p{L}\p{Sc}][\p{L}\p{Sc}./]{0,6}$/u, /\p{Sc}$/u];
  for (const form of forms) {
    const written = form.exec(rest)?.[0];
    const sign = written && signNamed(written.replace(' ', ''), written.length + gap.length, locale);
    if (sign) return sign;
  }
  return undefined;
}

/** The currency that a text starts with. It may follow the dash that stands for no cents, as in `5,- €`. */
export function signAfter(text: string, locale: string | undefined): CurrencySign | undefined {
  const gap = /^(?:[.,:] ?[-–—]{1,2})? ?/.exec(text)?.[0] ?? '';
  const rest = text.slice(gap.length);
  const forms = [
    /^\p{Sc} ?[A-Z]{3}\b/u,
    /^\p{L}[."]\p{L}/u,
    /^[\p{L}\p{Sc}]{1,7}(?!\p{L})/u,
    /^[\p{Sc}円元원]/u,
  ];
  for (const form of forms) {
    const written = form.exec(rest)?.[0];
    const sign = written && signNamed(written.replace(' ', ''), written.length + gap.length, locale);
    if (sign) return sign;
  }
  return undefined;
}
