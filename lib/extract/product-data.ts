// Reads the main product from a page's structured data and meta tags.
import { isRecord } from '../base/check.js';
import { decodeEntities } from '../select/html/entities.js';
import type { Page } from '../select/page.js';
import { collapse, readableText } from '../select/tree/text.js';
import { htmlTree } from '../select/trees.js';
import { isCurrencyCode } from './currencies.js';
import { parsePrice } from './parse-price.js';
import {
  type DataItem,
  localName,
  objectsIn,
  structuredDataOf,
  typesOf,
  valuesOf,
} from './structured-data.js';

/** The facts that one source gives about a product, as they are written there. */
export interface ProductFacts {
  name?: string;
  price?: string;
  /** The highest price, if `price` is the lowest of a range. */
  highPrice?: string;
  currency?: string;
  sku?: string;
  /** These two serve as the SKU if there is none. */
  productId?: string;
  mpn?: string;
  gtin?: string;
  brand?: string;
  availability?: string;
  images?: string[];
  description?: string;
  url?: string;
}

const PRODUCT_TYPE = /^(?:product(?:group|model)?|individualproduct|someproducts|vehicle|car|motorcycle)$/;
/** These are products only where they are for sale. */
const SOLD_TYPE = /^(?:book|softwareapplication|videogame|musicalbum|movie)$/;
const OTHER_PRODUCTS = /^(?:itemListElement|isRelatedTo|isSimilarTo|isAccessoryOrSparePartFor|itemReviewed)$/;
const FORMER_PRICE = /^(?:listprice|strikethroughprice|msrp|srp)$/;
/** A page that describes more products than this is a listing, and the rest is not compared. */
const MAX_PRODUCTS = 200;
/** Only this many offers, variants or images of a product are read. */
const MAX_VALUES = 200;

/** Reads each object once. By `@id`, every product and offer of a page can refer to the same large object. */
function oncePerItem<Result>(read: (item: DataItem) => Result): (item: DataItem) => Result {
  const results = new WeakMap<DataItem, Result>();
  return (item) => {
    if (!results.has(item)) results.set(item, read(item));
    return results.get(item) as Result;
  };
}

const propertiesOf = oncePerItem(
  (item) =>
    new Map(
      Object.entries(item).map(([key, value]) => [
        key.toLowerCase(),
        valuesOf(value).flat().slice(0, MAX_VALUES),
      ]),
    ),
);
const textsOf = oncePerItem(() => new Map<string, string | undefined>());

/** The values of a property in any letter case. */
function property(item: DataItem | undefined, name: string): unknown[] {
  return (item && propertiesOf(item).get(name.toLowerCase())) ?? [];
}

function plainText(value: unknown): string | undefined {
  const inner = isRecord(value) ? valuesOf(value['@value'] ?? value.name)[0] : value;
  if (typeof inner !== 'string' && typeof inner !== 'number') return undefined;
  const text = collapse(decodeEntities(String(inner), true));
  return /^(?:|null|undefined|n\/a)$/i.test(text) ? undefined : text;
}

/** The first text among these properties. */
function textOf(item: DataItem | undefined, ...names: string[]): string | undefined {
  if (item === undefined) return undefined;
  const texts = textsOf(item);
  for (const name of names) {
    if (!texts.has(name)) texts.set(name, property(item, name).map(plainText).find(Boolean));
    if (texts.get(name)) return texts.get(name);
  }
  return undefined;
}

const hasPrice = oncePerItem((item) =>
  Boolean(parsePrice(textOf(item, 'price', 'lowPrice', 'minPrice'))?.amount),
);

function withoutMarkup(text: string | undefined): string | undefined {
  const hasMarkup = text !== undefined && text.length < 20_000 && /<\/[a-z]|<br/i.test(text);
  return hasMarkup ? readableText(htmlTree(text), false) : text;
}

const wordsIn = (text: string): string[] =>
  text
    .slice(0, 300)
    .toLowerCase()
    .match(/[\p{L}\d]+/gu) ?? [];

/** The share of a name's words that a title has. */
export function shareInTitle(name: string | undefined, title: string): number {
  const [words, lower] = [wordsIn(name ?? ''), title.toLowerCase()];
  return words.length === 0 ? 0 : words.filter((word) => lower.includes(word)).length / words.length;
}

class ProductReader {
  readonly #page: Page;
  readonly #byId = new Map<unknown, DataItem>();
  readonly products: DataItem[] = [];

  constructor(page: Page) {
    this.#page = page;
    const items = structuredDataOf(page);
    const others = new Set<unknown>();
    for (const item of objectsIn(items)) {
      if (item['@id'] && Object.keys(item).length > 2 && !this.#byId.has(item['@id']))
        this.#byId.set(item['@id'], item);
      for (const key of Object.keys(item))
        if (OTHER_PRODUCTS.test(key)) for (const each of valuesOf(item[key])) others.add(each);
    }
    const isProduct = (item: DataItem): boolean =>
      typesOf(item).some(
        (type) => PRODUCT_TYPE.test(type) || (SOLD_TYPE.test(type) && item.offers !== undefined),
      );
    for (const item of objectsIn(items, (each) => !others.has(each) && !isProduct(each)))
      if (isProduct(item) && !others.has(item) && this.products.length < MAX_PRODUCTS)
        this.products.push(item);
  }

  /** The objects of a property, with references by `@id` followed. */
  #objects(item: DataItem | undefined, name: string): DataItem[] {
    const resolve = (each: DataItem): DataItem =>
      (propertiesOf(each).size <= 2 && this.#byId.get(each['@id'])) || each;
    return property(item, name).filter(isRecord).map(resolve);
  }

  readonly #isThisPage = oncePerItem((item): boolean => {
    const url = textOf(item, 'url');
    return url !== undefined && this.#page.urljoin(url) === this.#page.url;
  });

  /** The object that holds an offer's present price. */
  readonly #priced = oncePerItem((offer): DataItem | undefined => {
    const isPresent = (each: DataItem): boolean =>
      !FORMER_PRICE.test(localName(textOf(each, 'priceType') ?? ''));
    const holders = [offer, ...this.#objects(offer, 'priceSpecification').filter(isPresent)];
    return holders.find(hasPrice);
  });

  /** The offer for this page's URL, or else the first that is in stock. */
  #offerOf(product: DataItem): DataItem | undefined {
    const outer = this.#objects(product, 'offers');
    const all = [
      ...outer.slice(0, 5).flatMap((each) => (this.#priced(each) ? [] : this.#objects(each, 'offers'))),
      ...outer,
    ];
    const priced = all.filter((each) => this.#priced(each));
    const here = priced.filter((each) => this.#isThisPage(each));
    const choices = here.length > 0 ? here : priced;
    return (
      choices.find((each) => /instock/i.test(textOf(each, 'availability') ?? '')) ?? choices[0] ?? all[0]
    );
  }

  #variantOf(product: DataItem): DataItem | undefined {
    const variants = this.#objects(product, 'hasVariant');
    const isShown = (each: DataItem): boolean =>
      [each, ...this.#objects(each, 'offers').slice(0, 3)].some((item) => this.#isThisPage(item));
    return variants.find(isShown) ?? variants.find((each) => each.offers !== undefined);
  }

  facts(product: DataItem): ProductFacts {
    const variant = this.#variantOf(product);
    const offer = (variant && this.#offerOf(variant)) ?? this.#offerOf(product);
    const priced = (offer && this.#priced(offer)) ?? this.#priced(product);
    const first = (...names: string[]): string | undefined =>
      textOf(variant, ...names) ?? textOf(product, ...names) ?? textOf(offer, ...names);
    const images = [...property(product, 'image'), ...property(variant, 'image')].flatMap((image) => {
      const whole = isRecord(image) ? (this.#byId.get(image['@id']) ?? image) : undefined;
      return (whole ? textOf(whole, 'contentUrl', 'url') : plainText(image)) ?? [];
    });
    return {
      name: textOf(product, 'name') ?? first('name'),
      price: textOf(priced, 'price', 'lowPrice', 'minPrice'),
      highPrice: textOf(priced, 'price') ? undefined : textOf(priced, 'highPrice', 'maxPrice'),
      currency: textOf(priced, 'priceCurrency', 'currency') ?? first('priceCurrency'),
      sku: first('sku'),
      productId: first('productID', 'productGroupID'),
      mpn: first('mpn'),
      gtin: first('gtin', 'gtin13', 'gtin14', 'gtin12', 'gtin8', 'isbn'),
      brand: textOf(this.#objects(product, 'brand')[0], 'name') ?? first('brand', 'manufacturer'),
      availability: textOf(offer, 'availability') ?? first('availability'),
      images: images.length > 0 ? images : undefined,
      description: withoutMarkup(first('description')),
      url: textOf(product, 'url'),
    };
  }
}

/**
 * The facts of the page's main product, best source first. A page may describe it in several syntaxes, and describe
 * other products too. `title` holds the page's headline and title.
 */
export function structuredFacts(page: Page, title: string): { sources: ProductFacts[]; isListing: boolean } {
  const reader = new ProductReader(page);
  const all = reader.products.map((product) => reader.facts(product));
  const fit = ({ name, url }: ProductFacts): number =>
    shareInTitle(name, title) +
    (url && page.urljoin(url)?.split(/[?#]/)[0] === page.url.split('?')[0] ? 0.5 : 0);
  const ranked = all.map((facts) => ({ facts, fit: fit(facts) })).sort((a, b) => b.fit - a.fit);
  const [best] = ranked;
  const names = new Set(all.flatMap(({ name }) => name?.toLowerCase() ?? []));
  if (best === undefined || (names.size > 2 && best.fit < 0.8))
    return { sources: [], isListing: names.size > 2 };
  const isSame = ({ facts, fit }: typeof best): boolean =>
    fit >= best.fit - 0.5 * Number(facts.name === best.facts.name) ||
    (facts.name === undefined && all.length <= 3);
  return { sources: ranked.filter(isSame).map(({ facts }) => facts), isListing: false };
}

/** The facts in Open Graph's product tags. */
export function metaFacts(tags: Map<string, string[]>): ProductFacts {
  const first = (...names: string[]): string | undefined =>
    names.flatMap((name) =>
      ['product:', 'og:', 'og:product:'].flatMap((prefix) => tags.get(prefix + name) ?? []),
    )[0];
  return {
    price: first('sale_price:amount', 'price:amount'),
    currency: first('sale_price:currency', 'price:currency'),
    productId: first('retailer_item_id', 'sku', 'retailer_part_no'),
    gtin: first('gtin', 'ean', 'upc', 'isbn'),
    brand: first('brand'),
    availability: first('availability'),
  };
}

/** The code of a currency that is given by its code or its sign. */
export function currencyCode(written: string | undefined, locale: string | undefined): string | undefined {
  const upper = written?.toUpperCase() ?? '';
  return isCurrencyCode(upper) ? upper : written && parsePrice(`1 ${written}`, locale)?.currency;
}
