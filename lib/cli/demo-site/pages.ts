import { APP_PAGES } from './app.js';
import { capitalize, PRODUCTS, type Product, QUOTES, SHELVES } from './content.js';
import { outletAt } from './outlet.js';

export function page(title: string, body: string, head = ''): string {
  return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>${title}</title>${head}</head>
<body>
<h1>${title}</h1>
${body}
</body>
</html>
`;
}

function list(className: string, links: readonly [href: string, text: string][]): string {
  const entries = links.map(
    ([href, text]) => `  <li><a class="${className}" href="${href}">${text}</a></li>`,
  );
  return `<ul>\n${entries.join('\n')}\n</ul>`;
}

/** Renders one page of `entries` with a link to the next. Returns `undefined` past the last page. */
function paginate<T>(
  entries: readonly T[],
  size: number,
  url: URL,
  render: (pageEntries: T[]) => string,
): string | undefined {
  const number = Number(url.searchParams.get('page') ?? 1);
  const pageEntries = entries.slice((number - 1) * size, number * size);
  if (!(number >= 1) || pageEntries.length === 0) return undefined;
  const next =
    number * size < entries.length ? `<li class="next"><a href="?page=${number + 1}">Next</a></li>` : '';
  return `${render(pageEntries)}\n<ul class="pager">${next}</ul>`;
}

function productLinks(products: readonly Product[]): string {
  return list(
    'product',
    products.map(({ id, name }) => [`/products/${id}/`, name]),
  );
}

function productPage({ id, name, price, colour, shelf }: Product): string {
  const data = {
    '@context': 'https://schema.org',
    '@type': 'Product',
    name,
    offers: { price, priceCurrency: 'EUR' },
  };
  const body = `<img class="photo" src="/images/${colour}-${shelf.slice(0, -1)}.png" alt="${name}">
<table class="facts">
  <tr><th>Number</th><td>${id}</td></tr>
  <tr><th>Price</th><td>${price}</td></tr>
  <tr><th>Colour</th><td>${colour}</td></tr>
</table>
<p><a class="reviews" href="reviews">Reviews</a> <a class="manual" href="manual.txt">Manual</a></p>`;
  return page(name, body, `<script type="application/ld+json">${JSON.stringify(data)}</script>`);
}

function quotes(url: URL): string | undefined {
  return paginate(QUOTES, 5, url, (pageEntries) =>
    pageEntries
      .map(({ text, author, tags }) => {
        const labels = tags.map((tag) => `<span class="tag">${tag}</span>`).join(' ');
        return `<div class="quote">\n  <span class="text">${text}</span>\n  by <small class="author">${author}</small>\n  ${labels}\n</div>`;
      })
      .join('\n'),
  );
}

/** Search results without a link to the next page. A page past the last one has an empty list. */
function search({ searchParams }: URL): string {
  const size = 2;
  const number = Number(searchParams.get('page') ?? 1);
  const query = (searchParams.get('q') ?? '').toLowerCase();
  const found = PRODUCTS.filter(({ name }) => name.toLowerCase().includes(query));
  return productLinks(found.slice((number - 1) * size, number * size));
}

function categories(url: URL, department = '', shelf = ''): string | undefined {
  const childLinks = (names: readonly string[]): [string, string][] =>
    names.map((name) => [`${name}/`, capitalize(name)]);
  if (!department) return list('department', childLinks(Object.keys(SHELVES)));
  if (!Object.hasOwn(SHELVES, department)) return undefined;
  if (!shelf) return list('shelf', childLinks(SHELVES[department] ?? []));
  return paginate(
    PRODUCTS.filter((each) => each.department === department && each.shelf === shelf),
    2,
    url,
    productLinks,
  );
}

const HOME: string = list('section', [
  ['/quotes/', 'Quotes'],
  ['/shop/', 'Shop'],
  ['/categories/', 'Categories'],
  ['/gallery/', 'Gallery'],
  ['/app/', 'A page that needs JavaScript'],
  ['/login', 'Log in'],
]);

/** The notes have no links, so that a first crawl of the demo site stays small. */
const OUTLET_NOTE = '<p>To try data without selectors, start at <code>/outlet/</code>.</p>';
const APP_NOTE = `<p>To try a browser, start at ${[...APP_PAGES.keys()].map((path) => `<code>${path}</code>`).join(', ')}.</p>`;

/** The HTML at a URL of the demo site that needs no login. */
export function htmlAt(url: URL): string | undefined {
  const [, section, first, second] = url.pathname.split('/');
  const titled = (title: string, body: string | undefined): string | undefined => body && page(title, body);
  if (url.pathname === '/') return page('Silkline demo site', `${HOME}\n${OUTLET_NOTE}\n${APP_NOTE}`);
  if (url.pathname === '/quotes/') return titled('Quotes', quotes(url));
  if (url.pathname === '/shop/') return titled('Shop', paginate(PRODUCTS, 8, url, productLinks));
  if (url.pathname === '/search') return page('Search results', search(url));
  if (url.pathname.startsWith('/outlet/')) return outletAt(url);
  const app = APP_PAGES.get(url.pathname);
  if (app) return page(...app);
  if (url.pathname === '/gallery/') {
    const images = PRODUCTS.slice(0, 5).map(
      ({ colour, name }) => `<img src="/images/${colour}-kettle.png" alt="${name}">`,
    );
    return page('Gallery', images.join('\n'));
  }
  if (section === 'categories' && url.pathname.endsWith('/')) {
    return titled(capitalize(second || first || section), categories(url, first, second));
  }
  const product = section === 'products' ? PRODUCTS[Number(first) - 1] : undefined;
  if (product && second === '') return productPage(product);
  if (!product || second !== 'reviews') return undefined;
  const reviews = paginate(product.reviews, 2, url, (pageEntries) =>
    pageEntries.map((text) => `<p class="review">${text}</p>`).join('\n'),
  );
  return titled(`Reviews of ${product.name}`, reviews);
}
