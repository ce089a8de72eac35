import { stringLiteral } from '../../base/text.js';
import type { TEMPLATE_NAMES } from '../flag-specs.js';

export type TemplateName = (typeof TEMPLATE_NAMES)[number];

interface Template {
  imports: string;
  body: string;
}

const PAGE_CALLBACK = `  callbacks: {
    *page(response) {
      yield { url: response.url, title: response.css('title:not(svg title)').text() };
    },
  },`;

const TEMPLATES: Record<TemplateName, Template> = {
  basic: {
    imports: 'defineSpider',
    body: `  *parse(response) {
    yield { url: response.url, title: response.css('title:not(svg title)').text() };
    yield* response.followAll('a[rel=next], .next a, a.next');
  },`,
  },
  rules: {
    imports: 'defineSpider, rules',
    body: `  // Each link is handled by the first rule that matches it. Narrow a rule with allow: /\\/products\\// or within: 'main'.
  parse: rules([{ callback: 'page', follow: true }], { start: 'page' }),
${PAGE_CALLBACK}`,
  },
  sitemap: {
    imports: 'defineSpider, sitemap',
    body: `  parse: sitemap({ callback: 'page' }),\n${PAGE_CALLBACK}`,
  },
  'xml-feed': {
    imports: 'defineSpider, xmlFeed',
    body: `  // RSS calls a record <item>, and Atom calls it <entry>.
  parse: xmlFeed('item', (node) => ({
    title: node.css('title').text(),
    link: node.css('link').text(),
  })),`,
  },
  'csv-feed': {
    imports: 'csvFeed, defineSpider',
    body: `  // A row is an object of strings, keyed by the header.\n  parse: csvFeed((row) => row),`,
  },
};

/** The source of a new spider. A sitemap spider that is given a page starts from the site's robots.txt. */
export function spiderSource(template: TemplateName, name: string, url: URL): string {
  const { imports, body } = TEMPLATES[template];
  const isPage = !/sitemap|\.(xml|txt|gz)$/i.test(url.pathname);
  const start = template === 'sitemap' && isPage ? new URL('/robots.txt', url) : url;
  return `import { ${imports} } from 'silkline';

export default defineSpider({
  name: ${stringLiteral(name)},
  start: [${stringLiteral(start.href)}],
  allowedDomains: [${stringLiteral(url.hostname.replace(/^www\./, ''))}],
${body}
});
`;
}
