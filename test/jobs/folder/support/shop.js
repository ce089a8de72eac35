import { links, redirect, serve, status } from '../../../support/site.js';

export const CATEGORIES = 12;
const PER_CATEGORY = 16;
export const PRODUCTS = CATEGORIES * PER_CATEGORY;
const BRANDS = 9;

const upTo = (count) => Array.from({ length: count }, (_, n) => n);

/** Only the last categories have the column `late`. */
export const isLate = (n) => n >= PRODUCTS - 2 * PER_CATEGORY;

export const ITEM_IDS = [
  ...upTo(PRODUCTS).flatMap((n) => (n % 4 === 0 ? [`product ${n}`, `stock ${n}`] : `product ${n}`)),
  ...upTo(BRANDS).map((n) => `brand ${n}`),
  ...upTo(CATEGORIES).map((n) => `banner ${n}`),
  ...upTo(CATEGORIES).map((n) => `/category/${n}: 16 products, 20 pages, 1 failed`),
].sort();

/** A product is linked directly, through a redirect, or both ways. */
function linksOf(category) {
  const products = upTo(PER_CATEGORY).map((at) => category * PER_CATEGORY + at);
  const ways = (n) => [[`/old/${n}`], [`/old/${n}`, `/product/${n}`]][n % 5] ?? [`/product/${n}`];
  return links(...products.flatMap(ways), `/gone/${category}`);
}

/** A shop that wants its cookie back, and answers some products with an error the first time. */
export function serveShop(t, onRequest = () => {}) {
  const stumbled = new Set();
  return serve(t, (req, res) => {
    onRequest();
    const [, kind, number] = req.url.split('/');
    const n = Number(number);
    if (kind === 'category') {
      res.setHeader('set-cookie', `category${n}=open; Path=/`);
      return linksOf(n);
    }
    if (kind === 'old') return redirect(`/product/${n}`)(req, res);
    if (kind === 'gone') return status(404)(req, res);
    if (kind !== 'product') return 'ok';
    if (!req.headers.cookie?.includes(`category${Math.floor(n / PER_CATEGORY)}=`))
      return status(403)(req, res);
    if (n % 7 === 0 && !stumbled.has(n)) {
      stumbled.add(n);
      return status(500)(req, res);
    }
    return JSON.stringify({ n, brand: n % BRANDS, late: isLate(n) ? 'yes' : undefined });
  });
}
