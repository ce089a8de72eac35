import type { IncomingHttpHeaders } from 'node:http';
import { markdownOf } from '../../select/markdown/markdown.js';
import type { Page } from '../../select/page.js';
import type { DocumentNode, ElementNode } from '../../select/tree/nodes.js';
import { detach } from '../../select/tree/text.js';
import { blockText, type Skip } from '../../select/tree/visible.js';
import { metadataOf, metaTagsOf } from '../metadata.js';
import { objectsIn, structuredDataOf } from '../structured-data.js';
import { authorOf, publishedOf } from './byline.js';
import { findMainContent } from './main-content.js';
import { outlineOf } from './outline.js';
import { lineOf } from './sources.js';
import { titleOf } from './title.js';

/** A page's main content, without its menus, banners and footers. */
export interface Content {
  /** The headline, without the name of the site. */
  title: string | undefined;
  /** The name of the author. Several names are joined with commas, or with semicolons if they have commas. */
  author: string | undefined;
  /** When the page was first published. */
  published: Date | undefined;
  /** The declared language, such as `en-GB`. */
  language: string | undefined;
  /** Plain text, with an empty line between paragraphs. An article's text starts after its headline and byline. */
  text: string;
  /** The content with its headline as Markdown. It is made on first use, and until then it keeps the page in memory. */
  markdown: string;
}

/** Holds the tree only until the Markdown has been made. */
function lazyMarkdown(
  document: DocumentNode,
  roots: (ElementNode | string)[],
  skip: Skip | undefined,
): () => string {
  let pending: Parameters<typeof markdownOf> | undefined = [document, roots, skip];
  let markdown = '';
  return () => {
    if (pending) markdown = markdownOf(...pending);
    pending = undefined;
    return markdown;
  };
}

/** Finds the main content of a page. `headers` are those of its response. */
export function contentOf(page: Page, headers: IncomingHttpHeaders = {}): Content {
  const { document } = page.root;
  const metadata = metadataOf(page, headers);
  if (page.kind === 'text') {
    const text = detach(page.text.trim());
    const fields = {
      title: undefined,
      author: undefined,
      published: undefined,
      language: metadata.language,
      text,
    };
    return withMarkdown(fields, lazyMarkdown(document, text.split(/\n[ \t\r]*\n/), undefined));
  }
  const items = [...objectsIn(structuredDataOf(page))];
  const outline = outlineOf(page, items, metadata.openGraph.type);
  const sources = { metadata, tags: metaTagsOf(document), items, outline };
  const title = titleOf(sources);
  const main = outline && findMainContent(outline);
  const roots = main ? [main.root.element] : [];
  const headline = outline?.headline;
  const isLeftOut = headline && (headline.removed || !main?.root.contains(headline));
  if (isLeftOut && !headline.contains(main?.root) && lineOf(headline.element) === title)
    roots.unshift(headline.element);
  return withMarkdown(
    {
      title,
      author: authorOf(sources, main?.root),
      published: publishedOf(sources, main?.root),
      language: metadata.language,
      text: main ? detach(blockText(main.root.element, main.skip)) : '',
    },
    lazyMarkdown(document, roots, main?.skip),
  );
}

/** The property is enumerable, so that the content can be yielded as an item, and it can be assigned. */
function withMarkdown(fields: Omit<Content, 'markdown'>, read: () => string): Content {
  let assigned: string | undefined;
  return {
    ...fields,
    get markdown() {
      return assigned ?? read();
    },
    set markdown(value) {
      assigned = value;
    },
  };
}
