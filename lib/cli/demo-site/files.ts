import { buffer } from 'node:stream/consumers';
import { productBatch } from './app.js';
import { PRODUCTS } from './content.js';

/** A body with its content type. */
export type DemoFile = [type: string, body: string | Buffer];

const PROLOG = '<?xml version="1.0" encoding="UTF-8"?>';

function feeds(origin: string): Record<string, DemoFile> {
  const link = (id: number): string => `${origin}/products/${id}/`;
  const urls = PRODUCTS.map(
    ({ id }) => `<url><loc>${link(id)}</loc><lastmod>2026-01-${10 + id}</lastmod></url>`,
  );
  const items = PRODUCTS.map(
    ({ id, name, price }) =>
      `<item><title>${name}</title><link>${link(id)}</link><price>${price}</price></item>`,
  );
  const rows = PRODUCTS.map(({ id, name, price }) => `${id},${name},${price}\n`);
  const sitemap = `<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">\n${urls.join('\n')}\n</urlset>`;
  return {
    '/robots.txt': ['text/plain', `User-agent: *\nDisallow: /private/\n\nSitemap: ${origin}/sitemap.xml\n`],
    '/sitemap.xml': ['application/xml', `${PROLOG}\n${sitemap}\n`],
    '/feed.xml': [
      'application/rss+xml',
      `${PROLOG}\n<rss version="2.0"><channel>\n${items.join('\n')}\n</channel></rss>\n`,
    ],
    '/prices.csv': ['text/csv', `id,name,price\n${rows.join('')}`],
    '/offers.json': [
      'application/json',
      JSON.stringify(PRODUCTS.slice(0, 3).map(({ name, price }) => ({ name, price }))),
    ],
  };
}

/** One page of /api/products. The cursor is the encoded id of the last product of the previous page. */
function productsAfter(cursor: string): string {
  const lastId = Number(Buffer.from(cursor, 'base64url').toString());
  const remaining = PRODUCTS.filter(({ id }) => id > lastId);
  const products = remaining.slice(0, 8).map(({ id, name, price }) => ({ id, name, price: Number(price) }));
  const hasMore = remaining.length > products.length;
  const nextCursor = hasMore ? Buffer.from(String(products.at(-1)?.id)).toString('base64url') : null;
  return JSON.stringify({ products, nextCursor });
}

async function zipOf(files: Record<string, DemoFile>): Promise<DemoFile> {
  const zip = new (await import('yazl')).ZipFile();
  for (const [path, [, body]] of Object.entries(files)) zip.addBuffer(Buffer.from(body), `export${path}`);
  zip.end();
  return ['application/zip', await buffer(zip.outputStream)];
}

/** The demo site's file at `url`, for everything that is not HTML. */
export async function fileAt(url: URL): Promise<DemoFile | undefined> {
  if (url.pathname === '/app/products.json') return ['application/json', productBatch(url)];
  if (url.pathname === '/api/products')
    return ['application/json', productsAfter(url.searchParams.get('cursor') ?? '')];
  if (url.pathname === '/export.zip') return zipOf(feeds(url.origin));
  const [, section, first = '', second] = url.pathname.split('/');
  const product = section === 'products' ? PRODUCTS[Number(first) - 1] : undefined;
  if (product && second === 'stock.json')
    return ['application/json', JSON.stringify({ available: product.stock })];
  if (product && second === 'manual.txt') return ['text/plain', `${product.name}: keep it dry.\n`];
  const pictured = section === 'images' && PRODUCTS.find(({ colour }) => first.startsWith(`${colour}-`));
  if (!pictured) return feeds(url.origin)[url.pathname];
  const { default: sharp } = await import('sharp');
  const create = { width: 320, height: 240, channels: 3 as const, background: pictured.colour };
  return ['image/png', await sharp({ create }).png().toBuffer()];
}
