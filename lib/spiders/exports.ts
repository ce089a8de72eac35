export type { Category } from './category-tree.js';
export type { CsvFeedOptions } from './feeds/csv-feed.js';
export type { SitemapEntry } from './feeds/sitemap-reader.js';
export { categories, categoryTree, csvFeed, pager, rules, sitemap, xmlFeed } from './patterns.js';
export type { Rule } from './rules.js';
