// Finds a product's SKU and GTIN on the visible page.
import type { Page } from '../select/page.js';
import { attribute } from '../select/tree/nodes.js';
import { textContent } from '../select/tree/text.js';
import { namesOf } from './element-names.js';
import type { ProductPage } from './product-page.js';

const NUMBER = '(?:number|no|nr|num|code|id|ref|#)';
/** Labels of the shop's own number, and then of numbers that can stand in for it. */
const SKU_LABELS = [
  `sku(?: ?${NUMBER})?|(?:item|product|article|art|stock|catalog(?:ue)?|cat|style|listing|ad|post|posting|lot id|order)\\.? ?-?${NUMBER}
  |(?:artikel|art|bestell|produkt|vare|tuote)\\.?-? ?(?:nummer|nr|numero|code)|r[eé]f(?:[eé]rence|er[eê]ncia|erenz)?(?: produit)?
  |c[oó]d(?:igo|ice|e)?\\.? (?:d[eo]l? )?(?:produ\\p{L}+|prodotto|art\\p{L}*)|k[oó]d (?:produktu|towaru|zboží|tovaru)|cikkszám
  |(?:ürün|stok) kodu|артикул|арт|код(?: товар[ау])?|商品(?:番号|コード|编号|編號|货号)|品番|货号|상품 ?(?:코드|번호)`,
  `c[oó]d(?:igo|ice|e)?|k[oó]d|šifra|indeks|symbol|item|mpn|(?:model|part) ?${NUMBER}`,
];
const GTIN_LABEL = /\b(?:gtin|ean|upc|isbn|barcode)(?:[- ]?1[234])?\W{0,3}(\d[\d-]{6,16}\d)\b/i;
const CODE = '([a-z\\d][\\w./-]{1,38}[a-z\\d])(?![\\p{L}\\d])';
const SKU_NAME = / sku |(?:product|item|article) (?:code|number|reference|ref) /;
const ID_FIELD = /^(?:sku|(?:products?|item|article)[_-]?(?:id|code|sku)|product|pid)$/i;

let labelPatterns: RegExp[] | undefined;

const isCode = (text: string | undefined): text is string => text !== undefined && /\d/.test(text);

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
    // A label and its value are often in separate elements.
    const next = [1, 2].map((step) => page.fragments[at + step]?.text.slice(0, 50) ?? '');
    const value = read(`${text} ${next.join(' ')}`, at);
    if (value !== undefined) best = { value, distance };
  }
  return best?.value;
}

export function shownGtin(page: ProductPage): string | undefined {
  return findNearHeadline(page, (text) => gtinIn(GTIN_LABEL.exec(text)?.[1]));
}

/** The code after a label such as "SKU" or "Art.-Nr.", or in an element that its class calls the SKU. */
export function shownSku(page: ProductPage): string | undefined {
  labelPatterns ??= SKU_LABELS.map(
    (labels) => new RegExp(`(?<![\\p{L}\\d])(?:${labels.replace(/\n\s*/g, '')})[.:：# ]{1,5}${CODE}`, 'iu'),
  );
  const labelled = (pattern: RegExp | undefined): string | undefined =>
    findNearHeadline(page, (text) => [pattern?.exec(text)?.[1]].find(isCode));
  const named = (): string | undefined =>
    findNearHeadline(page, (_, at) => {
      const { text = '', element } = page.fragments[at] ?? {};
      return element && SKU_NAME.test(namesOf(element))
        ? [/(?:^|[ :#])([\w./-]{3,40})$/.exec(text)?.[1]].find(isCode)
        : undefined;
    });
  return labelled(labelPatterns[0]) ?? named() ?? labelled(labelPatterns[1]);
}

/** The SKU in the page's scripts or `data-` attributes, if they name only one. */
export function skuInCode(page: Page): string | undefined {
  const found = new Set<string>();
  for (const element of page.root.document.elements) {
    const own = attribute(element, 'data-sku') ?? attribute(element, 'data-product-sku');
    if (isCode(own)) found.add(own);
    if (element.name !== 'script') continue;
    for (const [, code] of textContent(element).matchAll(/\bsku["']? ?: ?["']([\w./-]{3,40})["']/gi))
      if (isCode(code)) found.add(code);
  }
  return found.size === 1 ? [...found][0] : undefined;
}

/** The product's id in the page's URL, if a form field or the visible text has it too. */
export function idInUrl(page: Page, shown: ProductPage): string | undefined {
  const path = page.url.slice(0, 2000).replace(/^\w+:\/\/[^/]*/, '');
  const ids = new Set(path.split(/[^a-z\d]+/i));
  for (const element of page.root.document.elements) {
    const isField = element.name === 'input' && ID_FIELD.test(attribute(element, 'name') ?? '');
    const value = isField
      ? attribute(element, 'value')
      : (attribute(element, 'data-sku') ?? attribute(element, 'data-product-id'));
    if (isCode(value) && value.length > 3 && ids.has(value)) return value;
  }
  const numbers = path.split('?')[0]?.match(/\d{6,}/g) ?? [];
  return numbers.slice(-3).findLast((number) => shown.index.text.includes(number));
}
