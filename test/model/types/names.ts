// Only compiled: the parts of a spider can be written on their own, with types that the package exports.
import {
  type CallbackResult,
  type CategoriesOptions,
  type CrawlRequest,
  type CrawlResponse,
  categories,
  defineSpider,
  type FollowTarget,
  type Middleware,
  mapItems,
  type Next,
  type Options,
  type PagerOptions,
  pager,
  type RenderOptions,
  type RulesOptions,
  type Run,
  rules,
  type SitemapOptions,
  type Stage,
  type Start,
  sitemap,
  type TlsOptions,
} from 'silkline';

const start: Start = ['https://example.com/'];
const stage = (run: Run): Stage => mapItems(run, (item) => item);
const pass: Middleware = (request: CrawlRequest, next: Next) => next(request);
const render: RenderOptions = { waitFor: 'h1' };
const tls: TlsOptions = {};
const options: Options = { middleware: [pass], render, tls };
const listing: PagerOptions = { items: 'a', callback: 'item' };
const tree: CategoriesOptions = { levels: ['a'], pager: listing };
const map: SitemapOptions = { callback: 'item' };
const first: RulesOptions = { start: 'item' };

function item(response: CrawlResponse): CallbackResult {
  const target: FollowTarget = response.css('a');
  return response.follow(target);
}

export default defineSpider({
  name: 'names',
  start,
  options,
  stages: (run) => [stage(run)],
  callbacks: {
    item,
    list: pager(listing),
    tree: categories(tree),
    map: sitemap(map),
    links: rules([], first),
  },
});
