import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { CrawlResponse } from 'silkline';
import { encode, encodingFor } from '../../dist/base/encoding.js';
import { detectEncoding } from '../../dist/select/detect-encoding.js';
import { fetchAll } from '../http/support/crawl.js';
import { runScript } from '../support/crawling.js';
import { serve } from '../support/site.js';

const SCRIPT = `<script>${'var total = items.length;\n'.repeat(9000)}</script>`;
const pageOf = (text, encoding, head = '') => encode(`<html><head>${head}</head><p>${text}</p>`, encoding);
const RUSSIAN = 'Мы доставляем книги по всей стране за три дня.';
const JAPANESE = '本日のご注文は、明日の午前中に発送いたします。';
const CHINESE = '我们的商店每天早上九点开门，欢迎大家光临。';

const TEXTS = [
  ['gbk', CHINESE],
  ['gbk', '网站地图'.repeat(20)],
  ['big5', '我們的商店每天早上九點開門，歡迎大家光臨。'],
  ['shift_jis', JAPANESE],
  ['shift_jis', 'サイトマップ ダウンロード'],
  ['euc-jp', JAPANESE],
  ['euc-kr', '오늘 주문하신 상품은 내일 오전에 발송됩니다.'],
  ['windows-1251', RUSSIAN],
  ['koi8-r', RUSSIAN],
  ['ibm866', RUSSIAN],
  ['windows-1250', 'Wysyłamy książki w ciągu trzech dni, a płatność przyjmujemy później.'],
  ['iso-8859-2', 'Knihy odesíláme do tří dnů a zboží můžete vrátit ještě příští měsíc.'],
  ['windows-1253', 'Στέλνουμε βιβλία σε όλη τη χώρα μέσα σε τρεις ημέρες.'],
  ['windows-1254', 'Siparişiniz yarın sabah kargoya verilir, değişiklik için bize yazın.'],
  ['windows-1255', 'אנחנו שולחים ספרים לכל הארץ בתוך שלושה ימים.'],
  ['windows-1256', 'نرسل الكتب إلى جميع أنحاء البلاد خلال ثلاثة أيام.'],
  ['windows-874', 'เราจัดส่งหนังสือทั่วประเทศภายในสามวัน'],
];

test('an undeclared encoding is detected, also behind a long script', () => {
  for (const [encoding, text] of TEXTS) {
    for (const head of ['', SCRIPT])
      assert.equal(detectEncoding(pageOf(text, encoding, head)), encoding, text);
  }
});

test('a short Western page stays windows-1252', () => {
  const texts =
    '£51.77|© 2020|€€€€|naïve|½ cup|Non è possibile|ÅÄÖ|çà et là|»»»|“Hi”|A mãe|Größe|¿Qué?|Þórður á Ísafirði';
  for (const text of texts.split('|')) {
    for (const times of [1, 20])
      assert.equal(detectEncoding(pageOf(`${text} `.repeat(times), 'windows-1252')), 'windows-1252', text);
  }
});

test('a broken meta element settles a close call, but does not overrule the text', () => {
  const meta = (label) => `<meta httpequiv="ContentType" content="text/html; charset=${label}">`;
  assert.equal(detectEncoding(pageOf('Győr', 'iso-8859-2', meta('latin2'))), 'iso-8859-2');
  assert.equal(detectEncoding(pageOf(CHINESE, 'gbk', meta('iso-8859-1'))), 'gbk');
});

test('UTF-8 that is cut inside a character stays UTF-8', () => {
  assert.equal(detectEncoding(Buffer.from(CHINESE).subarray(0, -1)), 'utf-8');
});

test('any bytes give a known encoding', () => {
  const known = fc.property(fc.uint8Array({ maxLength: 60 }), (bytes) => {
    const name = detectEncoding(Buffer.from([...bytes, 0xff]));
    assert.equal(encodingFor(name), name);
  });
  fc.assert(known, { seed: 1, numRuns: 100 });
});

test('a crawl loads the detector only for a page that needs it, before middleware reads the text', async (t) => {
  const typed = (type, body) => (_req, res) => void res.writeHead(200, { 'content-type': type }).end(body);
  const site = await serve(t, {
    '/utf-8': typed('text/html', CHINESE),
    '/declared': typed('text/html; charset=gbk', encode(CHINESE, 'gbk')),
    '/image': typed('image/png', encode(CHINESE, 'gbk')),
    '/undeclared': typed('text/html; charset=nonsense', encode(CHINESE, 'gbk')),
  });
  const { stdout, stderr } = await runScript(`
    import { Session } from 'node:inspector';
    import { crawl } from 'silkline';
    let loaded = false;
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => (loaded ||= params.url.includes('jschardet')));
    session.post('Debugger.enable');
    const read = async (request, next) => {
      const response = await next(request);
      console.log(response.encoding, loaded);
      return response;
    };
    for (const path of ['/utf-8', '/declared', '/image', '/undeclared'])
      await crawl({ name: 'test', start: '${site.origin}' + path, parse() {} }, { middleware: [read], log: 'silent' }).toArray();`);
  assert.equal(stdout, 'utf-8 false\ngbk false\nwindows-1252 false\ngbk true\n', stderr);
});

test("a middleware's own response is detected too, and so is ISO-2022-JP", async () => {
  for (const encoding of ['euc-jp', 'iso-2022-jp']) {
    const answer = async (request) => new CrawlResponse(request, { body: pageOf(JAPANESE, encoding) });
    const { response } = await fetchAll('http://shop.test/', { middleware: [answer] });
    assert.deepEqual([response.encoding, response.css('p').text()], [encoding, JAPANESE]);
  }
});
