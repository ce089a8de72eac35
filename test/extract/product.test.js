import assert from 'node:assert/strict';
import { test } from 'node:test';
import { jsonLd, pageWith, repeat } from './pages.js';

const URL = 'https://shop.example/kettle';
const shop = (main, head = '') =>
  pageWith(`<title>Red kettle | Shop</title>${head}<header><p>Basket: $3.00</p></header>${main}`, URL);
const kettle = (details, head) =>
  shop(`<h1>Red kettle</h1>${details}<button>Add to cart</button>`, head).product();
const declared = (more) => jsonLd({ '@type': 'Product', name: 'Red kettle', ...more });
const cards = (count) =>
  repeat(
    count,
    (at) => `<li><h3>Pot ${at}</h3><span class="price">$${at + 4}.00</span><button>Add to cart</button></li>`,
  );

test('every field comes from structured data', () => {
  const offers = { price: '1299.00', priceCurrency: 'eur', availability: 'http://schema.org/PreOrder' };
  const more = {
    sku: 7001,
    gtin13: '4006381333931',
    brand: { '@id': '#b' },
    image: [{ url: '/a.png' }, 'javascript:x'],
    description: '<p>Tea &amp; more</p>',
  };
  const head = declared({ ...more, offers }) + jsonLd({ '@id': '#b', '@type': 'Brand', name: 'Acme' });
  assert.deepEqual(shop('', head).product(), {
    name: 'Red kettle',
    price: 1299,
    currency: 'EUR',
    sku: '7001',
    gtin: '4006381333931',
    brand: 'Acme',
    availability: 'PreOrder',
    images: ['https://shop.example/a.png'],
    description: 'Tea & more',
    url: URL,
  });
});

test('the declared price is that of the right product and offer', () => {
  const other = { '@type': 'Product', name: 'Blue pot', offers: { price: 5 } };
  const heads = {
    'another product first': jsonLd(other) + declared({ offers: { price: 20 } }),
    'a related product': declared({ isRelatedTo: other, offers: { price: 20 } }),
    'the offer in stock': declared({
      offers: [
        { price: 9, availability: 'OutOfStock' },
        { price: 20, availability: 'InStock' },
      ],
    }),
    'a list price': declared({
      offers: {
        priceSpecification: [{ price: 30, priceType: 'https://schema.org/ListPrice' }, { price: 20 }],
      },
    }),
    'a range': declared({ offers: { '@type': 'AggregateOffer', lowPrice: 20, highPrice: 40 } }),
    "this page's variant": declared({
      '@type': 'ProductGroup',
      hasVariant: [{ offers: { price: 9 } }, { url: URL, offers: { price: 20 } }],
    }),
    'three decimals': declared({ offers: { price: '20.000' } }),
    'Open Graph': '<meta property="product:price:amount" content="20,00">',
  };
  for (const [name, head] of Object.entries(heads)) assert.equal(kettle('', head)?.price, 20, name);
});

test('the visible price is what the main product costs now', () => {
  const pages = [
    '<p class="price"><del>$30.00</del> $19.99</p>',
    '<span class="price oldPrice">$30.00</span><span class="price">$19.99</span>',
    '<span style="text-decoration: line-through">$30</span> <span>$19.99</span>',
    '<p>Was $30.00</p><p>You save $10.01</p><p>Now $19.99</p><p>Shipping: $4.00</p>',
    '<p class="price"><span>$</span><span>19</span><sup>99</sup></p>',
    '<p class="price"><b>19</b>,<b>99</b> <i>€</i></p>',
    `<div class="related"><ul>${cards(2)}</ul></div><p class="price">$19.99</p>`,
    `<p class="price">$19.99</p><ul>${cards(6)}</ul>`,
    '<p class="price" hidden>$30.00</p><p class="price">$19.99</p>',
  ];
  for (const details of pages) assert.equal(kettle(details)?.price, 19.99, details);
  assert.equal(kettle('<p class="price"><span>$25</span><span>12 left</span></p>').price, 25);
});

test('the page corrects a declared price only where it explains the difference', () => {
  const priceWith = (price, shown) =>
    kettle(`<p class="price">${shown}</p>`, declared({ offers: { price } })).price;
  assert.equal(priceWith(30, '<del>$30</del> $20'), 20);
  assert.equal(priceWith(1999, '$19.99'), 19.99);
  assert.equal(priceWith(10, '£12.00 inc. VAT'), 12);
  assert.equal(priceWith('1.299', '1.299 €'), 1299);
  assert.equal(priceWith(30, '$20'), 30);
});

test('codes and the stock come from the visible page', () => {
  const { sku, gtin, availability, currency } = kettle(
    '<p>19,99 €</p><p>Auf Lager</p><table><tr><th>Art.-Nr.:<td>RK-100<tr><th>EAN<td>4006381333931</table>',
  );
  assert.deepEqual([sku, gtin, availability, currency], ['RK-100', '4006381333931', 'InStock', 'EUR']);
  const skuWith = (details, more) => kettle(details, declared(more)).sku;
  assert.equal(skuWith('<p>Use promo code SAVE10</p>'), undefined);
  assert.equal(skuWith('<p>Item no. 555</p><p>A1</p>', { sku: 'A1' }), 'A1');
  assert.equal(skuWith('<p>Item no. 555</p>', { sku: 'hidden-key-1' }), '555');
  assert.equal(skuWith('', { sku: 'Item #: 77', mpn: 'M1' }), '77');
});

test('a product that is sold out needs no price', () => {
  const { sku, price, availability } = shop(
    '<h1>Red kettle</h1><p>Currently unavailable.</p><p>SKU: RK-1</p>',
  ).product();
  assert.deepEqual([sku, price, availability], ['RK-1', undefined, 'OutOfStock']);
});

test('an object that every offer refers to is read once', () => {
  const shared = { '@id': '#o' };
  const keys = Object.fromEntries(Array.from({ length: 5000 }, (_, at) => [`key${at}`, at]));
  const head =
    repeat(200, () => declared({ offers: Array(200).fill(shared) })) +
    jsonLd({ ...shared, ...keys, Price: 20 });
  assert.equal(kettle('', head).price, 20);
});

test('other pages have no product', () => {
  const listed = ['Pot', 'Pan', 'Cup'].map((name) => ({ '@type': 'Product', name, offers: { price: 5 } }));
  const pages = {
    empty: pageWith(''),
    article: pageWith(
      '<title>Prices rise</title><h1>Prices rise</h1><p>A kettle now costs $20 in most of the shops that we asked.</p>',
    ),
    listing: pageWith(`<title>Pots</title><h1>Pots</h1><ul>${cards(8)}</ul>`),
    'short listing': pageWith(
      `<title>Pots</title><h1>Pots</h1>${repeat(2, (at) => `<div><h3><a href="/${at}">Pot</a></h3><b class="price">$${at + 4}</b></div>`)}`,
    ),
    'declared listing': pageWith(`<title>Kitchen</title><h1>Kitchen</h1>${jsonLd(listed)}`),
    'item list': pageWith(jsonLd({ '@type': 'ItemList', itemListElement: [{ item: listed[0] }] })),
    'stars for an article': pageWith(
      `<meta property="og:type" content="article">${declared({ aggregateRating: {} })}`,
    ),
    json: pageWith('{"price": 5}', URL, { 'content-type': 'application/json' }),
  };
  for (const [name, page] of Object.entries(pages)) assert.equal(page.product(), undefined, name);
});

test('deep nesting is read, and no call changes the tree', () => {
  const page = shop(
    `<h1>Red kettle</h1><p class="price">$19.99</p>${'<div class="a" itemprop="b">word '.repeat(9000)}`,
    declared(),
  );
  const before = page.css('html').get();
  assert.equal(page.product().price, 19.99);
  assert.equal(page.nextPage(), undefined);
  assert.equal(page.css('html').get(), before);
});
