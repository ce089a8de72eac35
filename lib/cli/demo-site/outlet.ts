// Pages that look like those of a real site, with menus and banners, for reading data without selectors.
import { PRODUCTS, type Product } from './content.js';

const PAGE_SIZE = 6;

function layout(title: string, head: string, main: string): string {
  return `<!doctype html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<title>${title} | The Outlet</title>
<meta property="og:site_name" content="The Outlet">
<link rel="alternate" type="application/rss+xml" title="New products" href="/feed.xml">
${head}
</head>
<body>
<header>
  <p class="banner">Free delivery over €50</p>
  <nav><a href="/outlet/">All offers</a> <a href="/outlet/guide">Kettle guide</a></nav>
</header>
<main>
${main}
</main>
<footer><p>The Outlet sells nothing. It is a site to practise on.</p></footer>
</body>
</html>
`;
}

const salePrice = ({ price }: Product): string => (Number(price) * 0.8).toFixed(2);
const imageOf = ({ colour, shelf }: Product): string => `/images/${colour}-${shelf.slice(0, -1)}.png`;

function card(product: Product): string {
  return `<li class="card">
  <h3><a href="/outlet/${product.id}">${product.name}</a></h3>
  <span class="price">€${salePrice(product)}</span>
  <span class="stock">${product.stock} left</span>
  <span class="added">${product.id} March 2025</span>
</li>`;
}

/** A listing whose pager has numbers and no "next". */
function listing(number: number): string | undefined {
  const count = Math.ceil(PRODUCTS.length / PAGE_SIZE);
  if (!Number.isInteger(number) || number < 1 || number > count) return undefined;
  const cards = PRODUCTS.slice((number - 1) * PAGE_SIZE, number * PAGE_SIZE).map(card);
  const numbers = Array.from({ length: count }, (_, at) => at + 1).map((each) =>
    each === number ? `<b>${each}</b>` : `<a href="/outlet/?page=${each}">${each}</a>`,
  );
  return layout(
    'Offers',
    '',
    `<h1>Offers</h1>\n<ul>\n${cards.join('\n')}\n</ul>\n<p>${numbers.join(' ')}</p>`,
  );
}

/** A product whose price is only in the visible page, between a crossed-out one and those of other products. */
function offer(product: Product): string {
  const { id, name, price, stock, colour, shelf } = product;
  const related = PRODUCTS.filter((each) => each.shelf === shelf && each !== product).slice(0, 2);
  const head = `<meta name="description" content="A ${name.toLowerCase()} at a fifth off.">
<meta property="og:image" content="${imageOf(product)}">
<link rel="canonical" href="/outlet/${id}">`;
  const main = `<div itemscope itemtype="https://schema.org/Product">
  <h1 itemprop="name">${name}</h1>
  <p>By <span itemprop="brand">Silkware</span></p>
  <img itemprop="image" src="${imageOf(product)}" alt="${name}">
  <p class="price"><del>€${price}</del> <strong>€${salePrice(product)}</strong></p>
  <p>${stock > 0 ? 'In stock' : 'Sold out'}</p>
  <button>Add to basket</button>
  <dl><dt>Item no.</dt><dd>OUT-${100 + id}</dd><dt>Colour</dt><dd>${colour}</dd></dl>
</div>
<section class="related"><h2>You may also like</h2><ul>\n${related.map(card).join('\n')}\n</ul></section>
<script>window.state = {product: {id: ${id}, stock: ${stock}, onSale: !0}};</script>`;
  return layout(name, head, main);
}

function guide(): string {
  const article = {
    '@context': 'https://schema.org',
    '@type': 'Article',
    headline: 'How to choose a kettle',
    author: { '@type': 'Person', name: 'The Snail' },
    datePublished: '2025-03-04T09:00:00Z',
  };
  const main = `<article>
<h1>${article.headline}</h1>
<p>A kettle has one job, and most do it well. What sets them apart is <em>how much</em> water they hold, and how
long you must wait for it to boil.</p>
<h2>Size and speed</h2>
<p>A small kettle is quicker, because there is less water to heat. We boiled each one full, and then half full.</p>
<table>
  <thead>
    <tr><th rowspan="2">Size</th><th colspan="2">Seconds to boil</th></tr>
    <tr><th>Full</th><th>Half</th></tr>
  </thead>
  <tbody>
    <tr><td>Small</td><td>150</td><td>80</td></tr>
    <tr><td>Large</td><td>260</td><td>135</td></tr>
  </tbody>
</table>
<h2>Before you buy</h2>
<ul>
  <li>Count the cups that you make at one time.</li>
  <li>Choose a colour that you like, such as the <a href="/outlet/1">red kettle</a>.</li>
</ul>
</article>`;
  return layout(
    article.headline,
    `<script type="application/ld+json">${JSON.stringify(article)}</script>`,
    main,
  );
}

/** The HTML at a URL below /outlet/. */
export function outletAt({ pathname, searchParams }: URL): string | undefined {
  const rest = pathname.slice('/outlet/'.length);
  if (rest === '') return listing(Number(searchParams.get('page') ?? 1));
  if (rest === 'guide') return guide();
  const product = PRODUCTS.find(({ id }) => String(id) === rest);
  return product && offer(product);
}
