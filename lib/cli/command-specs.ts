import {
  BROWSER_FLAGS,
  CHANGES_FLAGS,
  EXTRACTION_FLAGS,
  type FlagSpec,
  LINK_FLAGS,
  LOG_FLAGS,
  OPTION_FLAGS,
  OUTPUT_FLAGS,
  RUN_FLAGS,
  SCOPE_FLAGS,
  SPIDER_FLAG,
  TEMPLATE_NAMES,
} from './flag-specs.js';

/** Describes a command. Its `run(...arguments, flags)` function is in `commands/<name>.ts`. */
export interface CommandSpec {
  usage: string;
  summary: string;
  details?: string;
  /** The flags, grouped by their heading in the help text. */
  flags?: Record<string, readonly FlagSpec[]>;
  examples: readonly string[];
}

const commonFlags = { Settings: OPTION_FLAGS, Log: LOG_FLAGS };

export const COMMANDS: readonly CommandSpec[] = [
  {
    usage: 'crawl [spider|url]',
    summary: 'runs a spider, or crawls a site with no code',
    details:
      "Runs a spider. Give its file or its name. If you give a URL instead, the command crawls that site and prints each page's URL, status and title, or the fields that you choose.",
    flags: {
      'What to extract (with a URL)': EXTRACTION_FLAGS,
      'Which pages to crawl (with a URL)': SCOPE_FLAGS,
      Browser: BROWSER_FLAGS,
      Output: OUTPUT_FLAGS,
      Changes: CHANGES_FLAGS,
      Run: RUN_FLAGS,
      ...commonFlags,
    },
    examples: [
      'crawl https://example.com/ -s maxPages=20',
      "crawl https://example.com/ --each div.quote --field text=.text --follow 'li.next a' -o quotes.csv",
      'crawl https://example.com/ --extract product -o products.csv',
      "crawl https://example.com/docs/ --under --deny '*/v1/*'",
      'crawl spiders/shop.ts -a category=books -o shop.ndjson --job jobs/shop',
      'crawl shop --start urls.txt',
      'crawl shop --changes changes/shop --key url -s expect.fields.price=0.9',
    ],
  },
  {
    usage: 'links <url>',
    summary: "finds a site's broken links",
    details:
      'Crawls a site and checks its links, images, scripts, styles and anchors. Prints one row for each broken link on each page. Exits with code 3 if any link is broken.',
    flags: { Check: LINK_FLAGS, Output: OUTPUT_FLAGS, ...commonFlags },
    examples: [
      'links https://example.com/',
      'links https://example.com/docs/ --under --external -O broken.csv',
    ],
  },
  {
    usage: 'suggest <url|file>',
    summary: "finds a page's records, and prints the command that crawls them",
    flags: commonFlags,
    examples: ['suggest https://example.com/shop/', 'suggest saved.html'],
  },
  {
    usage: 'init <folder>',
    summary: 'creates a TypeScript project with a spider and a test',
    examples: ['init my-crawler'],
  },
  {
    usage: 'generate <name> <url>',
    summary: 'adds a spider to the project',
    flags: {
      Options: [['-t, --template <kind>', `${TEMPLATE_NAMES.join(', ')} (default: basic)`, TEMPLATE_NAMES]],
    },
    examples: [
      'generate shop https://example.com/',
      'generate news https://example.com/feed.xml --template xml-feed',
    ],
  },
  { usage: 'list', summary: "lists the project's spiders", examples: ['list'] },
  {
    usage: 'shell [url|file]',
    summary: 'opens a page in a JavaScript shell, to try selectors',
    flags: { Options: [SPIDER_FLAG], Browser: BROWSER_FLAGS, ...commonFlags },
    examples: ['shell https://example.com/', 'shell saved.html'],
  },
  {
    usage: 'fetch <url>',
    summary: 'prints a page as the crawler receives it',
    flags: {
      Options: [['--headers', 'prints the status and headers instead of the body'], SPIDER_FLAG],
      Browser: BROWSER_FLAGS,
      ...commonFlags,
    },
    examples: ['fetch https://example.com/ > page.html', 'fetch https://example.com/ --headers'],
  },
  {
    usage: 'view <url|file>',
    summary: 'shows a page in your browser as the crawler receives it',
    flags: { Options: [SPIDER_FLAG], Browser: BROWSER_FLAGS, ...commonFlags },
    examples: ['view https://example.com/'],
  },
  {
    usage: 'parse <spider> <url>',
    summary: 'runs a callback on one page, and prints its items and requests',
    flags: {
      Options: [
        ['-c, --callback <name>', 'the callback to run (default: parse)'],
        ['--data <json>', 'the value that the callback gets as response.data'],
        ['--json', 'prints { items, requests } as JSON'],
      ],
      ...commonFlags,
    },
    examples: ['parse shop https://example.com/products/1 --callback product'],
  },
  {
    usage: 'options [spider]',
    summary: 'prints the value of each option, and where it came from',
    flags: commonFlags,
    examples: ['options', 'options shop -s delay=500'],
  },
  {
    usage: 'job <folder|url>',
    summary: "shows a job's progress and its failed requests",
    flags: {
      Options: [
        ['--failures <count>', 'how many failures to list (default: 20, or all with --json)', 'count'],
        ['--json', 'prints the report as JSON'],
      ],
    },
    examples: ['job jobs/shop'],
  },
  {
    usage: 'demo',
    summary: 'serves a small site to practise on',
    flags: {
      Options: [['--port <port>', 'the port to listen on; 0 takes any free port (default: 8000)', 'count']],
    },
    examples: ['demo --port 8080'],
  },
  {
    usage: 'bench',
    summary: 'measures how many pages a second this machine crawls',
    flags: {
      Options: [['--pages <count>', 'the number of pages to crawl (default: 10000)', 'count']],
      ...commonFlags,
    },
    examples: ['bench', 'bench --pages 50000 -s perHost=32'],
  },
];
