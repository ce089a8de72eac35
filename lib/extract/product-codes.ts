// Finds a product's SKU and GTIN.
import type { Page } from '../select/page.js';
import { attribute } from '../select/tree/nodes.js';
import { textContent } from '../select/tree/text.js';
import { namesOf } from './element-names.js';
import type { ProductFacts } from './product-data.js';
import type { ProductPage } from './product-page.js';

const NUMBER = '(?:number|no|nr|num|n[°º]|code|id|ref|#)';
/** Labels that can only mean the shop's own number. */
const SKU_LABELS = `sku(?: ?${NUMBER})?|asin
  |(?:item|product|article|art|stock|catalog(?:ue)?|cat|style|listing|ad|post|posting|order|web|our)\\.? ?-?${NUMBER}
  |(?:artikel|art|bestell|best|produkt|product|vare|tuote|anzeigen)\\.?-? ?(?:nummer|nr|numero|code|koodi|id)
  |r[eé]f(?:[eé]rence|er[eê]ncia|erenz|erentie|erimento)?(?: ${NUMBER}| produit| article)?
  |(?:c[oó]d(?:igo|ice|e)?|n[uú]m[eé]ro|n\\.?[°º]|id)\\.? (?:d[eou]l? |d['’]|de l['’])?(?:produ|prodott|art|item|r[eé]f|an[uú]nci|annon)\\p{L}*
  |(?:k[oó]d|n(?:ume)?r\\.?|číslo|šifra) (?:produktu|towaru|zboží|tovaru|artykułu|artikla|proizvoda|kat\\p{L}*)
  |(?:kat|obj)\\p{L}*\\.? (?:číslo|broj)|cikkszám|termékkód|(?:ürün|stok) kodu|κωδικός(?: προϊόντος)?|mã (?:sản phẩm|sp|hàng)
  |артикул|арт|(?:код|номер) (?:товар[ау]|продукта|объявления)|รหัสสินค้า|מק["״]ט|کد (?:کالا|محصول)
  |商品(?:番号|コード|编号|編號|货号)|品番|货号|貨號|상품 ?(?:코드|번호)`;
/** These words have other uses, as in "promo code", so they count only at the start of a text. */
const SHORT_LABELS = 'c[oó]d(?:igo|ice|e)?|k[oó]d|код|šifra|indeks|symbol|item|artikel|id';
const MAKER_LABELS = `mpn|(?:model|part) ?${NUMBER}`;
const GTIN_LABEL = /\b(?:gtin|ean|upc|isbn|barcode)(?:[- ]?1[0234])?\W{0,5}(\d[\d-]{6,16}\d)\b/i;
const CODE =
  '[.:：#№\\p{Cf} ]{1,7}(\\d{2,4}(?: \\d{2,4}){1,3}|[a-z\\d][\\w./-]{1,38}[a-z\\d])(?![\\p{L}\\d])';
const SKU_NAME = / sku |(?:product|item|article) (?:code|number|reference|ref) /;
const ID_FIELD = /^(?:sku|(?:products?|item|article)[_-]?(?:id|code|sku)|product|pid)$/i;

let patterns: Record<'sku' | 'short' | 'maker', RegExp> | undefined;

const codeOrNothing = (text: string | undefined): string | undefined =>
  text && /\d/.test(text) ? text : undefined;

/** The digits of a GTIN, if they are as many as a GTIN or an ISBN has. */
export function gtinIn(text: string | undefined): string | undefined {
  const digits = text?.replace(/[\s-]/g, '');
  return digits && /^(?:\d{8}|\d{9}[\dX]|\d{12,14})$/.test(digits) && !/^0+$/.test(digits)
    ? digits
    : undefined;
}

/** The first result of `read` for the main product's text: after the headline, or else shortly before it. */
function findNearHeadline(
  page: ProductPage,
  read: (text: string, at: number) => string | undefined,
): string | undefined {
  let best: { value: string; distance: number } | undefined;
  for (const [at, { node, text, isAside, isLinked }] of page.fragments.entries()) {
    if (isAside || isLinked || text.length > 300) continue;
    const offset = page.distance(page.index.start(node));
    const distance = offset < 0 ? -5 * offset : offset;
    if (best && distance >= best.distance) break;
    // A label and its value are often in separate elements. Two spaces keep their numbers apart.
    const next = [1, 2].map((step) => page.fragments[at + step]?.text.slice(0, 50) ?? '');
    const value = read([text, ...next].join('  '), at);
    if (value !== undefined) best = { value, distance };
  }
  return best?.value;
}

export function shownGtin(page: ProductPage): string | undefined {
  return findNearHeadline(page, (text) => gtinIn(GTIN_LABEL.exec(text)?.[1]));
}

/** The code after a label of this kind. With `among`, only these codes count. */
function labelledCode(
  page: ProductPage,
  kind: 'sku' | 'short' | 'maker',
  among?: readonly string[],
): string | undefined {
  const compile = (start: string, labels: string): RegExp =>
    new RegExp(`${start}(?:${labels.replace(/\n\s*/g, '')})${CODE}`, 'iu');
  const wordStart = '(?<![\\p{L}\\d])';
  patterns ??= {
    sku: compile(wordStart, SKU_LABELS),
    short: compile('^\\W?', SHORT_LABELS),
    maker: compile(wordStart, MAKER_LABELS),
  };
  const pattern = patterns[kind];
  return findNearHeadline(page, (text) => {
    const code = codeOrNothing(pattern.exec(text)?.[1]);
    return among === undefined || among.includes(code ?? '') ? code : undefined;
  });
}

/** The code in an element that its class calls the SKU. */
function namedCode(page: ProductPage): string | undefined {
  return findNearHeadline(page, (_, at) => {
    const { text = '', element } = page.fragments[at] ?? {};
    return element && SKU_NAME.test(namesOf(element))
      ? codeOrNothing(/(?:^|[ :#])([\w./-]{3,40})$/.exec(text)?.[1])
      : undefined;
  });
}

/** The SKU in the page's scripts or `data-` attributes, if they name only one. */
function skuInCode(page: Page): string | undefined {
  const found = new Set<string | undefined>();
  for (const element of page.root.document.elements) {
    found.add(attribute(element, 'data-sku') ?? attribute(element, 'data-product-sku'));
    if (element.name !== 'script') continue;
    for (const [, code] of textContent(element).matchAll(/\bsku["']? ?: ?["']([\w./-]{3,40})["']/gi))
      found.add(code);
  }
  const codes = [...found].filter((code) => codeOrNothing(code) && /^[\w./-]+$/.test(code ?? ''));
  return codes.length === 1 ? codes[0] : undefined;
}

/** What looks like an id in the URL: a long number, or capitals with digits. The last comes first. */
function idsInUrl(url: string): string[] {
  const { pathname, searchParams } = new URL(url);
  const inPath =
    pathname
      .slice(0, 2000)
      .replace(/%\w\w/g, ' ')
      .match(/(?<![A-Za-z\d])(?=[A-Z]*\d)[A-Z\d]{8,20}(?![A-Za-z\d])|\d{6,}/g) ?? [];
  const inQuery = [...searchParams].flatMap(([name, value]) =>
    ID_FIELD.test(name) && /^[\w.-]{3,40}$/.test(value) ? value : [],
  );
  return [...inQuery, ...inPath.reverse()].slice(0, 4);
}

interface Sku {
  code: string | undefined;
  /** Whether the page names it, and not only the URL. */
  isOnPage: boolean;
}

/** The shop's own number for the product. `declared` has what structured data says. */
export function skuOf(
  page: Page,
  shown: ProductPage,
  declared: Pick<ProductFacts, 'sku' | 'productId' | 'mpn'>,
): Sku {
  const isInText = (code: string | undefined): boolean =>
    code !== undefined && shown.index.text.includes(code);
  // Microdata often marks the label together with the value.
  const withoutLabel = (text: string | undefined): string | undefined =>
    text?.replace(/^(?:[\p{L}.' -]{1,30}[:#][:# ]{0,3}|(?:sku|ref)\.? )(?=.)/iu, '');
  const [sku, productId] = [withoutLabel(declared.sku), withoutLabel(declared.productId)];
  if (isInText(sku)) return { code: sku, isOnPage: true };
  const ids = idsInUrl(page.url);
  // A declared SKU that the page never shows is often a database key, or that of one size.
  const labelled =
    (ids.some(isInText) ? labelledCode(shown, 'sku', ids) : undefined) ??
    labelledCode(shown, 'sku') ??
    namedCode(shown) ??
    (sku ? undefined : labelledCode(shown, 'short'));
  if (labelled !== undefined) return { code: labelled, isOnPage: true };
  const code =
    sku ??
    productId ??
    ids.find(isInText) ??
    skuInCode(page) ??
    ids[0] ??
    labelledCode(shown, 'maker') ??
    declared.mpn;
  return { code, isOnPage: code !== ids[0] || isInText(code) };
}
