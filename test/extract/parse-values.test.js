import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import fc from 'fast-check';
import { loader, mapCompose, parseDate, parseHtml, parseNumber, parsePrice } from '../../dist/index.js';

// Nothing may depend on the machine's zone, so use one that is far from UTC.
process.env.TZ = 'Pacific/Kiritimati';
const now = new Date('2025-03-31T12:00:00Z');
const RUNS = { seed: 15, numRuns: 150 };

test('parsePrice reads the amount and the currency', () => {
  const cases = [
    ['$1,299.00', 1299, 'USD'],
    ['ab 1.299,- €', 1299, 'EUR'],
    ['1 299,50 zł', 1299.5, 'PLN'],
    ["CHF 1'049.95", 1049.95, 'CHF'],
    ['R$ 19,90', 19.9, 'BRL'],
    ['Rs. 1,23,456', 123456, 'INR'],
    ['12,000원', 12000, 'KRW'],
    ['１，９８０円', 1980, 'JPY'],
    ['٣٥٠ د.إ', 350, 'AED'],
    ['$20 CAD', 20, 'CAD'],
    ['USD20', 20, 'USD'],
    ['£1.25m', 1_250_000, 'GBP'],
    ['<h3 data-was="$9">$7<sup>.50</sup></h3>', 7.5, 'USD'],
    ['KWD 1.250', 1.25, 'KWD'],
    ['0.125 €', 0.125, 'EUR'],
    ['19€99', 19.99, 'EUR'],
    ['19, 99 €', 19.99, 'EUR'],
    ['€10 €20', 10, 'EUR'],
    ['10 € 20 €', 10, 'EUR'],
    ['2 for $5', 5, 'USD'],
    ['20% off: £8', 8, 'GBP'],
    ['10 - 20 €', 10, 'EUR'],
    ['-$5.00', -5, 'USD'],
    ['Kettle - $5', 5, 'USD'],
    ['$1.5M', 1_500_000, 'USD'],
    ['199 kr', 199, undefined],
    ['12.50', 12.5, undefined],
    ['Free', 0, undefined],
  ];
  for (const [text, amount, currency] of cases)
    assert.deepEqual(parsePrice(text), { amount, currency }, text);
  for (const text of ['', 'Sold out', '50%', '2025-03-04', '10:30', '1.2.3', 'Free delivery', 'A4', null])
    assert.equal(parsePrice(text), undefined, text);
});

test('parseNumber reads the first number', () => {
  const cases = {
    '1,234.5': 1234.5,
    '1.234,5': 1234.5,
    '1 234': 1234,
    '−7 °C': -7,
    '3-5 days': 3,
    '.5': 0.5,
    '1.2k views': 1200,
    '5 km': 5,
    '1.5e3': 1500,
    '3万': 30000,
    none: undefined,
    '1.2.3': undefined,
  };
  for (const [text, value] of Object.entries(cases)) assert.equal(parseNumber(text), value, text);
});

test('the locale decides only what can be read in two ways', () => {
  assert.deepEqual(
    [undefined, 'en', 'de'].map((locale) => parseNumber('1.234', { locale })),
    [1.234, 1.234, 1234],
  );
  assert.deepEqual(
    [undefined, 'en', 'de'].map((locale) => parsePrice('1.234', locale).amount),
    [1234, 1.234, 1234],
  );
  assert.equal(parseNumber('12.5', 'de'), 12.5);
  assert.deepEqual([parsePrice('$5', 'en-CA').currency, parsePrice('5 kr', 'sv').currency], ['CAD', 'SEK']);
  const day = (text, locale) => parseDate(text, { locale }).toISOString().slice(0, 10);
  assert.deepEqual(
    [day('03/04/2025'), day('03/04/2025', 'en-GB'), day('13/04/2025', 'en-US')],
    ['2025-03-04', '2025-04-03', '2025-04-13'],
  );
  assert.deepEqual([day('3 listopada 2025'), day('3. listopada 2025.', 'hr')], ['2025-11-03', '2025-10-03']);
});

test('parseDate reads dates, times and zones', () => {
  const cases = {
    '2025-03-04': '2025-03-04T00:00Z',
    '2025-03-04T10:00:00.123+01:00': '2025-03-04T09:00:00.123Z',
    '2025-03-04 10:00': '2025-03-04T10:00Z',
    '20250304T101500Z': '2025-03-04T10:15Z',
    'Tue, 04 Mar 2025 10:00:00 -0800': '2025-03-04T18:00Z',
    'Posted on March 3rd, 2025 at 2:30 pm EST': '2025-03-03T19:30Z',
    'Sept. 5, 2020, 12:05 AM': '2020-09-05T00:05Z',
    '4 March 2025, 10:00-12:00': '2025-03-04T10:00Z',
    '4. März 2025, 14.30 Uhr': '2025-03-04T14:30Z',
    '2025年3月4日 下午3:05': '2025-03-04T15:05Z',
    '03-Mar-25': '2025-03-03T00:00Z',
    '3 days ago': '2025-03-28T12:00Z',
    'Updated an hour ago': '2025-03-31T11:00Z',
    'il y a un mois': '2025-02-28T12:00Z',
    '3日前': '2025-03-28T12:00Z',
    'Two days ago': '2025-03-29T12:00Z',
    '1 day, 3 hours ago': '2025-03-30T09:00Z',
    'Posted 30+ days ago': '2025-03-01T12:00Z',
    'a few seconds ago': '2025-03-31T12:00Z',
    '10/Oct/2000:13:55:36 -0700': '2000-10-10T20:55:36Z',
    'March 3-5, 2025': '2025-03-03T00:00Z',
    '3–5 March 2025': '2025-03-03T00:00Z',
    'last week': '2025-03-24T12:00Z',
    'in 2 weeks': '2025-04-14T12:00Z',
    'yesterday at 10:30': '2025-03-30T10:30Z',
    gestern: '2025-03-30T00:00Z',
  };
  for (const [text, date] of Object.entries(cases))
    assert.deepEqual(parseDate(text, { now }), new Date(date), text);
  const others = [
    '',
    'Sun hat',
    'May',
    'USA Today',
    '12',
    '1.2.10',
    '30 February 2025',
    '2025-13-01',
    '2025-03-04 25:00',
    '3 cats 2025',
    'Ships in 3 days',
  ];
  for (const text of others) assert.equal(parseDate(text, { now }), undefined, text);
});

test('what Intl writes is read back', () => {
  const locales = fc.constantFrom(
    'en-US',
    'en-GB',
    'de',
    'fr',
    'es',
    'pt-BR',
    'it',
    'nl',
    'pl',
    'ru',
    'cs',
    'sv',
    'fi',
    'tr',
    'hu',
    'el',
    'ja',
    'ko',
    'zh',
    'hi',
    'he',
    'ar-EG',
  );
  const days = fc.integer({ min: 0, max: 30_000 }).map((day) => new Date(day * 86_400_000));
  fc.assert(
    fc.property(
      locales,
      days,
      fc.constantFrom('long', 'short', 'numeric'),
      fc.integer({ min: 0, max: 1e11 }),
      (locale, date, month, cents) => {
        const text = date.toLocaleDateString(locale, {
          day: 'numeric',
          month,
          year: 'numeric',
          timeZone: 'UTC',
        });
        assert.deepEqual(parseDate(text, locale), date, text);
        const price = (cents / 100).toLocaleString(locale, { style: 'currency', currency: 'EUR' });
        assert.deepEqual(parsePrice(price, locale), { amount: cents / 100, currency: 'EUR' }, price);
        assert.equal(parseNumber((cents / 1000).toLocaleString(locale), locale), cents / 1000);
      },
    ),
    RUNS,
  );
});

test('any text gives a valid value or none', () => {
  const pieces = fc.constantFrom(...'0 1 12 2025 999999 . , - / : € $ T Z k ago years May e'.split(' '), ' ');
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 12 }), (parts) => {
      const text = parts.join('');
      for (const value of [parsePrice(text)?.amount, parseNumber(text), parseDate(text)?.getTime()])
        assert.ok(value === undefined || Number.isFinite(value), text);
    }),
    RUNS,
  );
});

test("the parsers are processors, and take the locale from the loader's context", () => {
  const fields = { price: { output: parsePrice }, sizes: { input: mapCompose(parseNumber) } };
  const item = loader({}, parseHtml('<p>Price</p><p>1.234 €</p><i>1.500</i><i>2,5</i>'), {
    fields,
    context: { locale: 'de' },
  })
    .addCss('price', 'p::text')
    .addCss('sizes', 'i::text')
    .load();
  assert.deepEqual(item, { price: { amount: 1234, currency: 'EUR' }, sizes: [1500, 2.5] });
  assert.deepEqual(['1', '2'].map(parseNumber), [1, 2]);
});

test('a wrong argument is named', () => {
  assert.throws(() => parsePrice('1', { locale: 'no such' }), {
    code: 'INVALID_OPTION',
    message: /"locale" in parsePrice/,
  });
  assert.throws(() => parseDate('today', { now: 5 }), { code: 'INVALID_OPTION', message: /"now"/ });
  assert.throws(() => parseNumber(parseHtml('1')), { code: 'INVALID_ARGUMENT', message: /text\(\)/ });
});

test('the markup of an element is read as its text', () => {
  const page = parseHtml('<h3 class="col-4">7 left</h3><meta content="5">');
  assert.equal(parseNumber(page.css('h3').get()), 7);
  assert.equal(parseNumber(page.css('meta').get()), 5);
});

test("another library's option for the locale gets a warning", async () => {
  const warned = once(process, 'warning');
  parseDate('03/04/2025', { dayFirst: true });
  assert.match((await warned)[0].message, /ignores the option "dayFirst". Write \{ locale/);
});
