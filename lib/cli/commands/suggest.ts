import { SilklineError } from '../../base/error.js';
import { redact } from '../../base/terminal-text.js';
import { findRecords } from '../../shell/records.js';
import { Extraction } from '../crawling/extraction.js';
import { fetchPage, type PageFlags, withRun } from '../loading/page.js';
import { fittedTable } from '../terminal/fitted-table.js';
import { formatCount, print } from '../terminal/text.js';

const SHOWN_ROWS = 5;

/** Quotes a word for a POSIX shell, if it needs that. */
function quote(word: string): string {
  return /^[\w./:=,@%+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function cellText(value: unknown, site: string): string {
  if (value instanceof Date) return value.toISOString().replace(/T00:00:00.000Z|:\d\d\.\d+Z/, '');
  const text = Array.isArray(value)
    ? value.map((each) => cellText(each, site)).join(', ')
    : String(value ?? '');
  return text.startsWith(site) ? text.slice(site.length - 1) : text;
}

function tableOf(items: readonly object[], site: string): string[] {
  const names = Object.keys(items[0] ?? {});
  const rows = [names, ...items.map((item) => Object.values(item).map((value) => cellText(value, site)))];
  return fittedTable(rows, process.stdout.columns || 120);
}

/** The flags that the page was fetched with. The crawl needs them too. */
function fetchFlags({ set = [], header = [] }: PageFlags): string[] {
  return [...set.map((each) => `-s ${quote(each)}`), ...header.map((each) => `-H ${quote(each)}`)];
}

export function run(target: string, flags: PageFlags): Promise<void> {
  return withRun(flags, async (run) => {
    const response = await fetchPage(run, target);
    const { url, status } = response;
    if (status >= 400)
      throw new SilklineError('HTTP_STATUS', `${redact(url)} answered ${status}. Check the URL.`);
    const records = response.kind === 'html' ? findRecords(response) : undefined;
    if (records === undefined) {
      const advice =
        'Give the URL of a listing. If a script builds the list, add -s render=true. For a single product or article, use: silkline crawl <url> --extract product, or --extract content';
      throw new SilklineError('NO_RECORDS', `Found no repeated records on ${redact(url)}. ${advice}`);
    }
    const field = records.fields.map(
      ({ name, isList, conversion, selector }) =>
        `${name}${isList ? '[]' : ''}${conversion ? `:${conversion}` : ''}=${selector}`,
    );
    // The rows come from the printed flags, so they are what the command gives.
    const items = [...new Extraction({ each: records.each, field }).extractItems(response, run)];
    const hasNext = !url.startsWith('file:') && response.nextPage() !== undefined;
    // Without --follow, the crawl would follow every link of the site.
    const command = [
      `silkline crawl ${quote(url)}`,
      `--each ${quote(records.each)}`,
      ...field.map((each) => `--field ${quote(each)}`),
      [...fetchFlags(flags), '--follow next -o items.csv'].join(' '),
    ];
    print(
      `Found ${formatCount(items.length, 'record')}${hasNext ? ', and a link to the next page' : ''}.`,
      '',
      ...tableOf(items.slice(0, SHOWN_ROWS), new URL('/', url).href),
      '',
      url.startsWith('file:')
        ? "To get them all, run this. To include the other pages, replace the file with the site's URL:"
        : 'To get them all:',
      '',
      `  ${command.join(' \\\n    ')}`,
    );
  });
}
