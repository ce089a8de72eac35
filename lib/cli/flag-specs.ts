/**
 * A flag's syntax, help text and kind of value: `many` is repeatable, `count` is a whole number, and a list
 * gives the allowed words.
 */
export type FlagSpec = [flags: string, help: string, kind?: 'many' | 'count' | readonly string[]];

export const TEMPLATE_NAMES = ['basic', 'rules', 'sitemap', 'xml-feed', 'csv-feed'] as const;

export const EXTRACT_KINDS = ['content', 'markdown', 'product', 'tables', 'metadata', 'structured'] as const;

export const OPTION_FLAGS: readonly FlagSpec[] = [
  ['-a, --arg <name=value>', 'an argument for the spider, in run.args', 'many'],
  ['-s, --set <option=value>', 'sets an option; "silkline options" lists them', 'many'],
  ['-H, --header <header>', "a header for every request, as 'Name: value'", 'many'],
];

export const LOG_FLAGS: readonly FlagSpec[] = [
  ['--log-level <level>', 'debug, info, warn, error or silent', ['debug', 'info', 'warn', 'error', 'silent']],
  ['--log-file <file>', 'adds the log to a file instead of stderr'],
  ['--log-format <format>', 'text or json', ['text', 'json']],
];

export const SPIDER_FLAG: FlagSpec = ['--spider <spider>', "uses this spider's options"];

export const EXTRACTION_FLAGS: readonly FlagSpec[] = [
  ['--extract <kind>', `takes data without selectors: ${EXTRACT_KINDS.join(', ')}`, EXTRACT_KINDS],
  ['--each <selector>', 'makes an item of each match, in CSS or XPath'],
  [
    '--field <name=selector>',
    'a field of the item; name[]= takes all matches, name:url= a full URL, and :price, :number or :date convert it',
    'many',
  ],
  ['--follow <selector>', 'follows these links instead of all; "next" finds the next page', 'many'],
];

export const SCOPE_FLAGS: readonly FlagSpec[] = [
  ['--allow <pattern>', 'follows only the URLs that match: a text, with * for anything, or a regex', 'many'],
  ['--deny <pattern>', 'follows no URL that matches', 'many'],
  ['--under', "stays below the start URL's folder"],
  ['--sitemap', "fetches the pages in the site's sitemaps, instead of following links"],
  ['--since <date>', 'with --sitemap: only pages changed since 2026-01-31, or in the last 7d'],
];

export const BROWSER_FLAGS: readonly FlagSpec[] = [
  ['--render [auto]', 'loads pages in Chromium; with auto, only those that need it', ['auto', 'always']],
  ['--scroll', 'renders, and scrolls until the page stops growing'],
  ['--click <selector>', 'renders, and clicks this until it is gone or nothing changes', 'many'],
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
  ['-o, --output <target>', 'adds the items to a file or database; - is stdout', 'many'],
  ['-O, --overwrite <target>', 'like -o, but replaces what is there', 'many'],
  [
    '--format <format>',
    'ndjson, json, csv, xml, parquet or xlsx, for stdout or an odd extension',
    ['ndjson', 'json', 'csv', 'xml', 'parquet', 'xlsx'],
  ],
  ['--columns <names>', 'the fields to write, in order: name,price=Price'],
  ['--delimiter <character>', "for CSV, such as ';' or tab"],
  ['--bom', 'for CSV: a byte order mark, by which Excel knows UTF-8'],
  ['--encoding <name>', 'of the output; by default UTF-8'],
  ['--batch <items>', 'starts a new file after this many; put {batch} in the path', 'count'],
];

export const CHANGES_FLAGS: readonly FlagSpec[] = [
  [
    '--changes <folder>',
    'writes only what was added, changed or removed since the last run with this folder',
  ],
  ['--key <fields>', 'the fields that identify an item, such as url or shop,sku', 'many'],
  ['--ignore <fields>', 'the fields that do not count as a change, such as a timestamp', 'many'],
  ['--previous', 'adds the earlier values of the fields that have changed'],
];

const VIEW_FLAGS: readonly FlagSpec[] = [
  ['--status [port]', 'serves a live view of the run, and /metrics, on 127.0.0.1'],
  ['--report <file.html>', 'writes that view as one file at the end'],
  ['--stats <file>', 'writes the closing figures as JSON'],
];

export const RUN_FLAGS: readonly FlagSpec[] = [
  ['--start <file>', 'reads the start URLs from a list; - is stdin'],
  ['--job <folder|url>', 'keeps the crawl in a folder or in Redis, to resume or share it'],
  ['--retry-failed', "tries the job's failed requests, items and files again"],
  ['--strict', 'exits with code 3 if the crawl is incomplete'],
  ...VIEW_FLAGS,
];

export const LINK_FLAGS: readonly FlagSpec[] = [
  ['--external', 'also checks the links to other sites, without crawling them'],
  ['--under', "reads only the pages below the URL's folder"],
  ['--allow <pattern>', 'reads only the pages whose URL matches', 'many'],
  ['--deny <pattern>', 'never requests the URLs that match', 'many'],
  ['--job <folder>', 'keeps the check in a folder, to resume it'],
  ['--strict', 'also exits with code 3 if a link could not be checked'],
  ...VIEW_FLAGS,
];
