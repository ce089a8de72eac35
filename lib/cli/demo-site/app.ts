// Pages that are empty until their scripts have run, for practising with a browser.
import { PRODUCTS } from './content.js';

const BATCH_SIZE = 8;

/** Defines `load()`, which adds the next products to the list and tells whether there are more. */
const LOADER = `<ul id="products"></ul>
<style>li.product { height: 120px }</style>
<script>
  let next = 1;
  async function load(query = '') {
    const answer = await fetch('/app/products.json?page=' + next + '&q=' + encodeURIComponent(query));
    const batch = await answer.json();
    for (const { name } of batch.products) {
      products.append(Object.assign(document.createElement('li'), { className: 'product', textContent: name }));
    }
    next = batch.next;
    return next !== null;
  }
</script>`;

const OFFERS = `<ul id="offers"></ul>
<script>
  fetch('/offers.json').then((answer) => answer.json()).then((offers) => {
    document.getElementById('offers').innerHTML = offers.map(({ name }) => '<li class="offer">' + name + '</li>').join('');
  });
</script>`;

const SCROLL = `${LOADER}
<div id="end" style="height: 1px"></div>
<script>
  const observer = new IntersectionObserver(async ([entry]) => {
    if (!entry.isIntersecting) return;
    observer.unobserve(end);
    if (await load()) observer.observe(end);
  });
  observer.observe(end);
</script>`;

const MORE = `${LOADER}
<button id="more">More</button>
<dialog id="consent"><p>This page would like your consent.</p><button id="accept">Accept</button></dialog>
<script>
  consent.showModal();
  accept.onclick = () => consent.close();
  more.onclick = async () => {
    more.disabled = true;
    more.disabled = !(await load());
  };
  more.onclick();
</script>`;

const SEARCH = `<form id="search"><input name="q" aria-label="Search"> <button>Search</button></form>
${LOADER}
<script>
  search.onsubmit = (event) => {
    event.preventDefault();
    products.replaceChildren();
    next = 1;
    load(search.q.value);
  };
</script>`;

const PARTS = `<offer-card></offer-card>
<iframe src="/app/" title="Offers"></iframe>
<script>
  document.querySelector('offer-card').attachShadow({ mode: 'open' }).innerHTML = '<p class="motto">Half price today</p>';
</script>`;

/** The title and the body of each page below /app/. */
export const APP_PAGES: ReadonlyMap<string, [title: string, body: string]> = new Map([
  ['/app/', ['Offers', OFFERS]],
  ['/app/scroll', ['Scroll for more', SCROLL]],
  ['/app/more', ['Click for more', MORE]],
  ['/app/search', ['Search', SEARCH]],
  ['/app/parts', ['A shadow tree and a frame', PARTS]],
]);

/** The JSON of /app/products.json. */
export function productBatch({ searchParams }: URL): string {
  const page = Number(searchParams.get('page') ?? 1);
  const query = (searchParams.get('q') ?? '').toLowerCase();
  const found = PRODUCTS.filter(({ name }) => name.toLowerCase().includes(query));
  const batch = found.slice((page - 1) * BATCH_SIZE, page * BATCH_SIZE);
  return JSON.stringify({
    products: batch.map(({ name, price }) => ({ name, price })),
    next: page * BATCH_SIZE < found.length ? page + 1 : null,
  });
}
