import type { IncomingHttpHeaders } from 'node:http';
import type { Page } from '../select/page.js';
import { attribute } from '../select/tree/nodes.js';
import { detach } from '../select/tree/text.js';
import { metadataOf, metaTagsOf, webUrl } from './metadata.js';
import { knownLocale } from './parse-input.js';
import { PLAUSIBLE, presentPrice } from './present-price.js';
import { gtinIn, shownGtin, skuOf } from './product-codes.js';
import { currencyCode, metaFacts, type ProductFacts, shareInTitle, structuredFacts } from './product-data.js';
import { ProductPage } from './product-page.js';
import { type ShownPrice, shownPrices } from './shown-prices.js';
import { localName } from './structured-data.js';

/** The main product of a page. What the page does not tell is `undefined`. */
export interface Product {
  /** The product's name. */
  name: string | undefined;
  /** What the product costs now. */
  price: number | undefined;
  /** The ISO 4217 code, such as `EUR`. */
  currency: string | undefined;
  /** The shop's own number for the product. */
  sku: string | undefined;
  /** The digits of its EAN, UPC or ISBN. */
  gtin: string | undefined;
  /** The name of the brand. */
  brand: string | undefined;
  /** A name from schema.org's ItemAvailability, such as `InStock`, `OutOfStock` or `PreOrder`. */
  availability: string | undefined;
  /** Absolute URLs, the main image first. */
  images: string[];
  /** The product's description. */
  description: string | undefined;
  /** The product's own URL, or else the page's canonical or actual URL. */
  url: string;
}

const AVAILABILITIES = `InStock OutOfStock PreOrder PreSale BackOrder SoldOut Discontinued LimitedAvailability InStoreOnly
  OnlineOnly MadeToOrder Reserved`;
const OUT_OF_STOCK =
  /^(?:(?:currently|temporarily|derzeit|zurzeit|actuellement|attualmente|al momento) )?(?:out of stock|oos\b|sold out|unavailable|no longer available|ausverkauft|nicht (?:verfügbar|lieferbar|auf lager)|épuisé|indispon[ií][bv][el]{2}|rupture de stock|agotado|no disponible|esgotado|esaurito|non disponibile|uitverkocht|niedostępny|нет в наличии)/i;
const IN_STOCK =
  /^(?:(?:\d+ )?in stock|auf lager|sofort lieferbar|en stock|em estoque|disponibile|op voorraad|skladem|в наличии)/i;

function availabilityIn(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const name = localName(text).replace(/[ _-]/g, '');
  const known = AVAILABILITIES.split(/\s+/).find((each) => each.toLowerCase() === name);
  return known ?? stockIn(text);
}

function stockIn(text: string): string | undefined {
  const status = text.replace(/^[\p{L} ]{1,20}: ?/u, '');
  return OUT_OF_STOCK.test(status) ? 'OutOfStock' : IN_STOCK.test(status) ? 'InStock' : undefined;
}

function shownAvailability(shown: ProductPage): string | undefined {
  for (const { node, text, isAside, isHidden, isLinked } of shown.fragments) {
    const distance = shown.distance(shown.index.start(node));
    const status =
      distance >= 0 && distance < 1500 && !isAside && !isHidden && !isLinked && stockIn(text.slice(0, 60));
    if (status) return status;
  }
  return undefined;
}

/** The first picture near the headline that looks like the product's. */
function shownImage(page: Page, name: string | undefined): string[] {
  const image = page.root.document.elements.find(
    (element) =>
      element.name === 'img' && shareInTitle(name, attribute(element, 'alt')?.slice(0, 300) ?? '') > 0.6,
  );
  return image ? [attribute(image, 'data-src') ?? attribute(image, 'src') ?? ''] : [];
}

/** Whether the page's most prominent prices are those of a list. */
function showsList([best, ...others]: readonly ShownPrice[]): boolean {
  if (best === undefined || best.points >= 6) return false;
  return (
    best.isRepeated ||
    others.some(({ isRepeated, points }) => isRepeated && points > Math.max(2, best.points - 1))
  );
}

/** Whether a page without structured data sells one thing, and is no listing or article. */
function sellsOneProduct(shown: ProductPage, prices: readonly ShownPrice[], hasCode: boolean): boolean {
  const [best] = prices;
  if (!shown.headline) return false;
  const availability = shownAvailability(shown);
  // What is sold out often has no price.
  if (hasCode && availability === 'OutOfStock' && (best?.points ?? 0) < PLAUSIBLE) return true;
  if (!best || showsList(prices) || best.isOther || best.isInSentence) return false;
  // An article often ends with advertisements.
  if (!hasCode && (best.isInTeaser || shown.distance(best.position) > 5000)) return false;
  const signs = Number(shown.buyButtons.length > 0) + Number(hasCode) + Number(availability !== undefined);
  return signs === 0 ? best.points >= 6 : best.points >= 4 - signs;
}

/** The page's main product, from its structured data and then from what it shows. */
export function productOf(page: Page, headers: IncomingHttpHeaders = {}): Product | undefined {
  const metadata = metadataOf(page, headers);
  const locale = knownLocale(metadata.language ?? '') || undefined;
  const title = `${metadata.title ?? ''} ${metadata.openGraph.title ?? ''}`.slice(0, 1000);
  const shown = new ProductPage(page, title);
  const headline = shown.headline && shown.index.copy(shown.headline);
  const { sources, isListing } = structuredFacts(page, `${headline ?? ''} ${title}`);
  const meta = metaFacts(metaTagsOf(page.root.document));
  const fact = <Key extends keyof ProductFacts>(key: Key): ProductFacts[Key] =>
    [...sources, meta].find((source) => source[key] !== undefined)?.[key];
  // A page's language often differs from the format of its prices, so it only tells which dollar is meant.
  const prices = shownPrices(shown, locale);
  const sku = skuOf(page, shown, { sku: fact('sku'), productId: fact('productId'), mpn: fact('mpn') });
  const isDeclared =
    sources.length > 0 ||
    meta.price !== undefined ||
    (/^(?:og:)?product(?:\.item)?$/i.test(metadata.openGraph.type ?? '') && !isListing && !showsList(prices));
  if (!isDeclared && (isListing || !sellsOneProduct(shown, prices, sku.isOnPage))) return undefined;

  const price = presentPrice([...sources, meta], prices);
  // Articles and home pages declare a product to get stars in search results.
  const isAboutOther =
    metadata.openGraph.type === 'article' ||
    shareInTitle(fact('name') ?? title, `${headline} ${title}`) < 0.5;
  if (isAboutOther && !fact('price') && !fact('sku') && !sellsOneProduct(shown, prices, false))
    return undefined;
  const name = fact('name') ?? headline ?? metadata.openGraph.title ?? metadata.title;
  const images = fact('images') ?? (metadata.images.length > 0 ? metadata.images : shownImage(page, name));
  const gtin = gtinIn(fact('gtin')) ?? shownGtin(shown);
  return {
    name,
    price: price?.amount,
    currency: currencyCode(fact('currency'), locale) ?? price?.currency,
    sku: sku.code && detach(sku.code),
    gtin: gtin && detach(gtin),
    brand: fact('brand'),
    availability: availabilityIn(fact('availability')) ?? shownAvailability(shown),
    images: [...new Set(images.flatMap((href) => webUrl(page, href) ?? []))],
    description: fact('description') ?? metadata.description,
    url: webUrl(page, fact('url')) ?? metadata.canonical ?? page.url,
  };
}
