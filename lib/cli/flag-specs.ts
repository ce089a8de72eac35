/**
 * A flag's syntax, help text and kind of value: `many` is repeatable, `count` is a whole number, and a list
 * gives the allowed words.
 */
export type FlagSpec = [flags: string, help: string, kind?: 'many' | 'count' | readonly string[]];

export const TEMPLATE_NAMES = ['basic', 'rules', 'sitemap', 'xml-feed', 'csv-feed'] as const;

export const EXTRACT_KINDS = ['content', 'markdown', 'product', 'tables', 'metadata', 'structured'] as const;

export const OPTION_FLAGS: readonly FlagSpec[] = [
  ['-a, --arg <name=value>', 'passes an argument to the spider, in run.args', 'many'],
  ['-s, --set <option=value>', 'sets an option; "silkline options" lists them', 'many'],
  ['-H, --header <header>', "adds a header to every request, as 'Name: value'", 'many'],
];

export const LOG_FLAGS: readonly FlagSpec[] = [
  ['--log-level <level>', 'debug, info, warn, error or silent', ['debug', 'info', 'warn', 'error', 'silent']],
  ['--log-file <file>', 'appends the log to a file instead of stderr'],
  ['--log-format <format>', 'text or json', ['text', 'json']],
];

export const SPIDER_FLAG: FlagSpec = ['--spider <spider>', "uses this spider's options"];

export const EXTRACTION_FLAGS: readonly FlagSpec[] = [
  ['--extract <kind>', `extracts data without selectors: ${EXTRACT_KINDS.join(', ')}`, EXTRACT_KINDS],
  ['--each <selector>', 'makes one item for each match of a CSS or XPath selector'],
  [
    '--field <name=selector>',
    'adds a field to the item. name[]= keeps all matches, and name:url= gives a full URL. name:price=, name:number= and name:date= convert the text',
    'many',
  ],
  ['--follow <selector>', 'follows only these links; "next" finds the next page', 'many'],
];

export const SCOPE_FLAGS: readonly FlagSpec[] = [
  [
    '--allow <pattern>',
    'follows only URLs that match. The pattern is text with * as a wildcard, or a regex',
    'many',
  ],
  ['--deny <pattern>', 'does not follow URLs that match', 'many'],
  ['--under', "stays below the start URL's folder"],
  ['--sitemap', "fetches the pages in the site's sitemaps, instead of following links"],
  [
    '--since <date>',
    'with --sitemap, fetches only pages changed since a date (2026-01-31) or within a period (7d)',
  ],
];

export const BROWSER_FLAGS: readonly FlagSpec[] = [
  [
    '--render [auto]',
    'loads pages in Chromium; with auto, only the pages that need JavaScript',
    ['auto', 'always'],
  ],
  ['--scroll', 'renders each page, and scrolls until it stops growing'],
  [
    '--click <selector>',
    'renders each page, and clicks this element until it disappears or nothing changes',
    'many',
  ],
];

/** For each flag whose value is optional: the values that it takes, and the one that it has without any. */
const OPTIONAL_VALUES: ReadonlyMap<string, [takes: RegExp, bare: string]> = new Map([
  ['--render', [/^(auto|always)$/i, 'always']],
  ['--status', [/^\d+$/, 'true']],
]);

/** Gives a bare `--render` or `--status` its value. Otherwise it would take the URL that follows it. */
export function withOptionalValues(args: readonly string[]): string[] {
  return args.map((arg, index) => {
    const [takes, bare] = OPTIONAL_VALUES.get(arg) ?? [];
    return takes && !takes.test(args[index + 1] ?? '') ? `${arg}=${bare}` : arg;
  });
}

export const OUTPUT_FLAGS: readonly FlagSpec[] = [
  ['-o, --output <target>', 'appends the items to a file or database; - is stdout', 'many'],
  ['-O, --overwrite <target>', 'like -o, but replaces the existing content', 'many'],
  [
    '--format <format>',
    'ndjson, json, csv, xml, parquet or xlsx; use it for stdout, or if the extension does not name the format',
    ['ndjson', 'json', 'csv', 'xml', 'parquet', 'xlsx'],
  ],
  ['--columns <names>', 'the fields to write, in order; name,price=Price also renames a column'],
  ['--delimiter <character>', "the CSV column separator, such as ';' or tab"],
  ['--bom', 'starts a CSV file with a byte order mark, so that Excel reads it as UTF-8'],
  ['--encoding <name>', 'the encoding of the output (default: UTF-8)'],
  ['--batch <items>', 'starts a new file after this many items; put {batch} in the path', 'count'],
];

export const CHANGES_FLAGS: readonly FlagSpec[] = [
  [
    '--changes <folder>',
    'writes only the items that were added, changed or removed since the last run with this folder',
  ],
  ['--key <fields>', 'the fields that identify an item, such as url or shop,sku', 'many'],
  ['--ignore <fields>', 'the fields that do not count as a change, such as a timestamp', 'many'],
  ['--previous', 'adds the earlier values of the fields that have changed'],
];

const VIEW_FLAGS: readonly FlagSpec[] = [
  ['--status [port]', 'serves a live status page and /metrics on 127.0.0.1'],
  ['--report <file.html>', 'saves the status page as one HTML file when the run ends'],
  ['--stats <file>', 'saves the final statistics as JSON'],
];

export const RUN_FLAGS: readonly FlagSpec[] = [
  ['--start <file>', 'reads the start URLs from a file; - is stdin'],
  [
    '--job <folder|url>',
    'saves progress in a folder or in Redis, so that the crawl can be resumed or shared',
  ],
  ['--retry-failed', "retries the job's failed requests, items and files"],
  ['--strict', 'exits with code 3 if the crawl is incomplete'],
  ...VIEW_FLAGS,
];

export const LINK_FLAGS: readonly FlagSpec[] = [
  ['--external', 'also checks the links to other sites, without crawling them'],
  ['--under', "reads only the pages below the URL's folder"],
  ['--allow <pattern>', 'reads only the pages whose URL matches', 'many'],
  ['--deny <pattern>', 'never requests the URLs that match', 'many'],
  ['--job <folder>', 'saves progress in a folder, so that the check can be resumed'],
  ['--strict', 'also exits with code 3 if a link could not be checked'],
  ...VIEW_FLAGS,
];
