// A store's product pages of 100 to 300 kB. Like real ones, they are mostly menus, scripts, icons and long class names.

const WORDS =
  `sturdy kitchen garden steel oak linen cotton handle lid bowl basket lamp shelf chair cushion blanket warm
light classic modern small large set pair café naïve easy clean gift summer winter outdoor indoor round square deep
glass stone copper bamboo woven matte glossy quiet fast delivery quality colour finish recommend love daily`.split(
    /\s+/,
  );

/** The same pages on every run. */
function seeded(seed) {
  let state = seed * 2_654_435_761 + 1;
  const below = (limit) => {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0;
    return (state >>> 8) % limit;
  };
  const many = (count, make, separator = '') =>
    Array.from({ length: count }, (_, at) => make(at)).join(separator);
  return {
    below,
    many,
    words: (count) => many(count, () => WORDS[below(WORDS.length)], ' '),
    token: () => below(2 ** 24).toString(36) + below(2 ** 24).toString(36),
  };
}

function icon({ many, below }) {
  const path = many(8, () => `l${below(240) / 10} ${below(240) / 10}`);
  return `<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="M2 2${path}z" fill="currentColor"/></svg>`;
}

function header(size) {
  const { many, words, token, below } = seeded(size);
  const entry = (to) =>
    `<li class="menu__item menu__item--level-2"><a class="menu__link link--muted" href="/p/${to % size}.html" data-track="nav-${token()}">${words(2)}</a></li>\n`;
  const rule = () => `.c-${token()}{display:flex;margin:${below(32)}px;color:#${below(4096).toString(16)}}`;
  const group = (at) =>
    `<div class="menu__group"><h3>${words(1)}</h3><ul>${many(15, (n) => entry(at * 15 + n))}</ul></div>`;
  return {
    style: many(300, rule),
    menu: `<nav class="menu" aria-label="Departments">${many(10, group)}</nav>`,
  };
}

function card(random, to) {
  const { words, token, below, many } = random;
  const sources = many(
    3,
    (n) => `/media/${token()}.webp?w=${320 * (n + 1)}&amp;q=80 ${320 * (n + 1)}w`,
    ', ',
  );
  return `<li class="card grid__cell" data-product="${to}"><a class="card__link" href="/p/${to}.html">
  <img class="card__image" loading="lazy" alt="${words(3)}" srcset="${sources}">
  <span class="card__name">${words(4)}</span></a><span class="card__price">€&nbsp;${below(20_000) / 100}</span>
  <button type="button" class="button button--quiet" aria-label="Save">${icon(random)}</button></li>\n`;
}

function review(random) {
  const { words, below, many, token } = random;
  return `<article class="review" id="r-${token()}"><div class="review__stars">${many(1 + below(5), () => icon(random))}</div>
  <h4 class="review__title">${words(4)}</h4><div class="review__body"><p>${words(40 + below(60))}.</p></div></article>\n`;
}

/** Returns the function that makes the page of a product, in a store of `size` products. */
export function storePages(size) {
  const { style, menu } = header(size);
  return (id) => {
    const random = seeded(id);
    const { words, below, many, token } = random;
    const scale = below(100);
    const related = (n) => (n < 2 ? 2 * id + 1 + n : below(size)) % size;
    const variant = () =>
      JSON.stringify({ id: token(), name: words(4), stock: below(90), image: `/media/${token()}.webp` });
    return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Product ${id} – Store</title>
<meta name="description" content="${words(20)}"><meta property="og:image" content="/media/${token()}.webp">
<style>${style}</style></head>
<body><header class="site-header">${menu}</header>
<main><ol class="breadcrumbs"><li>Home</li><li class="breadcrumbs__current">${words(2)}</li></ol>
<section class="product" data-sku="SKU-${id}"><h1 class="product__name">${words(5)}</h1>
<p class="product__brand">${words(1)}</p><span class="product__price">${below(20_000) / 100}</span>
<meta itemprop="priceCurrency" content="EUR"><p class="product__stock">${below(90)} in stock</p>
<span class="product__rating">${below(50) / 10}</span>
<div class="product__description">${many(5, () => `<p>${words(60)}.</p>`)}</div></section>
<ul class="grid">${many(24, (n) => card(random, related(n)))}</ul>
<section class="reviews">${many(10 + Math.round(scale * 0.8), () => review(random))}</section></main>
<script id="state" type="application/json">[${many(350 + scale * 10, variant, ',')}]</script></body></html>
`;
  };
}
