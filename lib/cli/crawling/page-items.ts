import type { CrawlResponse } from '../../index.js';
import type { EXTRACT_KINDS } from '../flag-specs.js';
import { withoutCredentials } from './fields.js';

export type ExtractKind = (typeof EXTRACT_KINDS)[number];
type Item = Record<string, unknown>;

const WITH_HEADER = ':has(> * > tr > th)';
/** A table without a header that holds other tables is layout. A table inside one with a header is a cell's text. */
const DATA_TABLES = `table:is(${WITH_HEADER}, :not(:has(table))):not(table${WITH_HEADER} table)`;

function contentItem(response: CrawlResponse, body: 'text' | 'markdown'): Item[] {
  const content = response.content();
  const { title, author, published, language } = content;
  return [{ title, author, published, language, [body]: content[body] }];
}

/** A column that is called `url` or `table` gets another name, so that both values are kept. */
function tableItems(response: CrawlResponse): Item[] {
  const tables = [...response.css(DATA_TABLES)];
  const renamed = ([name, value]: [string, string]): [string, string] => [
    name === 'url' || name === 'table' ? `${name} column` : name,
    value,
  ];
  return tables.flatMap((table, at) =>
    table.table().map((row) => ({ table: at + 1, ...Object.fromEntries(Object.entries(row).map(renamed)) })),
  );
}

const READERS: Readonly<Record<ExtractKind, (response: CrawlResponse) => Item[]>> = {
  content: (response) => contentItem(response, 'text'),
  markdown: (response) => contentItem(response, 'markdown'),
  product: (response) => [response.product()].flatMap((product) => (product ? { ...product } : [])),
  tables: tableItems,
  metadata: (response) => [{ ...response.metadata() }],
  structured: (response) => response.structuredData().map((data) => ({ type: data['@type'], data })),
};

/** What a page lacks if `--extract` finds nothing on it. */
export const EXTRACTED_THING: Readonly<Partial<Record<ExtractKind, string>>> = {
  product: 'a product',
  tables: 'a table',
  structured: 'structured data',
};

/** The items that `--extract` makes of a page. A missing value is `null`, so that every item has the same columns. */
export function pageItems(kind: ExtractKind, response: CrawlResponse): Item[] {
  // Relative URLs inherit the user name and password of the page's URL, and those must not be exported.
  const url = withoutCredentials(response.url);
  const page = url === response.url ? response : response.with({ url });
  return READERS[kind](page).map((item) =>
    Object.fromEntries(Object.entries({ url, ...item }).map(([name, value]) => [name, value ?? null])),
  );
}
