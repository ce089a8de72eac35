import {
  type FlagSpec,
  LOGGING,
  RUNNING,
  SETTING,
  TAKING,
  TEMPLATE_NAMES,
  WITH_SPIDER,
  WRITING,
} from './flag-specs.js';

/** A command, whose `run(…arguments, flags)` is in the file of its name in commands/. */
export interface CommandSpec {
  usage: string;
  summary: string;
  details?: string;
  /** By the heading that the help shows them under. */
  flags?: Record<string, readonly FlagSpec[]>;
  examples: readonly string[];
}

const shared = { Settings: SETTING, Log: LOGGING };

export const COMMANDS: readonly CommandSpec[] = [
  {
    usage: 'crawl [spider|url]',
    summary: 'runs a spider, or crawls a site with no code',
    details:
      "Runs a spider, given by its file or its name. Given a URL, crawls that site and prints each page's URL, status and title, or the fields that you choose.",
    flags: { 'With a URL': TAKING, Output: WRITING, Run: RUNNING, ...shared },
    examples: [
      'crawl https://example.com/ -s maxPages=20',
      "crawl https://example.com/ --each div.quote --field text=.text --follow 'li.next a' -o quotes.csv",
      'crawl spiders/shop.ts -a category=books -o shop.ndjson --job jobs/shop',
      'crawl shop --start urls.txt',
    ],
  },
  {
    usage: 'init <folder>',
    summary: 'makes a typed project with a spider and a test',
    examples: ['init my-crawler'],
  },
  {
    usage: 'generate <name> <url>',
    summary: 'adds a spider to the project',
    flags: {
      Options: [['-t, --template <kind>', `${TEMPLATE_NAMES.join(', ')}; by default basic`, TEMPLATE_NAMES]],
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
    flags: { Options: [WITH_SPIDER], ...shared },
    examples: ['shell https://example.com/', 'shell saved.html'],
  },
  {
    usage: 'fetch <url>',
    summary: 'prints a page as the crawler receives it',
    flags: {
      Options: [['--headers', 'prints the status and headers instead of the body'], WITH_SPIDER],
      ...shared,
    },
    examples: ['fetch https://example.com/ > page.html', 'fetch https://example.com/ --headers'],
  },
  {
    usage: 'view <url|file>',
    summary: 'opens what the crawler receives in a browser',
    flags: { Options: [WITH_SPIDER], ...shared },
    examples: ['view https://example.com/'],
  },
  {
    usage: 'parse <spider> <url>',
    summary: 'prints the items and requests that a callback makes of one page',
    flags: {
      Options: [
        ['-c, --callback <name>', 'by default parse'],
        ['--data <json>', 'what the callback gets as response.data'],
        ['--json', 'prints { items, requests } as JSON'],
      ],
      ...shared,
    },
    examples: ['parse shop https://example.com/products/1 --callback product'],
  },
  {
    usage: 'options [spider]',
    summary: 'prints the value of each option, and where it came from',
    flags: shared,
    examples: ['options', 'options shop -s delay=500'],
  },
  {
    usage: 'job <folder|url>',
    summary: "shows a job's progress and its failed requests",
    flags: {
      Options: [
        ['--failures <count>', 'how many to list; by default 20, and all with --json', 'count'],
        ['--json', 'prints the report as JSON'],
      ],
    },
    examples: ['job jobs/shop'],
  },
  {
    usage: 'demo',
    summary: 'serves a small site to practise on',
    flags: { Options: [['--port <port>', 'by default 8000; 0 takes any free one', 'count']] },
    examples: ['demo --port 8080'],
  },
  {
    usage: 'bench',
    summary: 'measures how many pages a second this machine crawls',
    flags: {
      Options: [['--pages <count>', 'the size of the generated site; by default 10000', 'count']],
      ...shared,
    },
    examples: ['bench', 'bench --pages 50000 -s perHost=32'],
  },
];
