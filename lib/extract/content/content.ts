import type { IncomingHttpHeaders } from 'node:http';
import { markdownOf } from '../../select/markdown/markdown.js';
import type { Page } from '../../select/page.js';
import { detach } from '../../select/tree/text.js';
import { blockText } from '../../select/tree/visible.js';
import { metadataOf } from '../metadata.js';
import { findMainContent } from './main-content.js';

/** A page's main content, without its menus, banners and footers. */
export interface Content {
  /** The headline, without the name of the site. */
  title: string | undefined;
  /** The name of the author. Several names are joined with commas. */
  author: string | undefined;
  /** When the page was first published. */
  published: Date | undefined;
  /** The declared language, such as `en-GB`. */
  language: string | undefined;
  /** Plain text, with an empty line between paragraphs. It is empty if the page has no text. */
  text: string;
  /** The same content as Markdown. It is made on first use, and until then it keeps the page in memory. */
  markdown: string;
}

/** Finds the main content of a page. `headers` are those of its response. */
export function contentOf(page: Page, headers: IncomingHttpHeaders = {}): Content {
  const { document } = page.root;
  const main = findMainContent(document);
  const { title, language } = metadataOf(page, headers);
  let markdown: string | undefined;
  return {
    title,
    author: undefined,
    published: undefined,
    language,
    text: main ? detach(blockText(main.root, main.skip)) : '',
    get markdown() {
      markdown ??= main ? markdownOf(document, [main.root], main.skip) : '';
      return markdown;
    },
  };
}
