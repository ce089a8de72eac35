// biome-ignore-all lint/complexity/noArguments: an extra argument gets a warning, and the types must not offer it

import type { IncomingHttpHeaders } from 'node:http';
import { inspect } from 'node:util';
import type { Document } from '@xmldom/xmldom';
import { SilklineError } from '../base/error.js';
import { type Content, contentOf } from '../extract/content/content.js';
import { type Metadata, metadataOf } from '../extract/metadata.js';
import { nextPageOf } from '../extract/next-page.js';
import { type Product, productOf } from '../extract/product.js';
import { scriptDataOf } from '../extract/script-data.js';
import { structuredDataOf } from '../extract/structured-data.js';
import type { ParseJsonOptions } from '../select/big-integers.js';
import type { PageKind } from '../select/kind.js';
import type { Link, LinkOptions } from '../select/links.js';
import { requireCall, warnOnRead } from '../select/missing-members.js';
import { warnExtraArgument } from '../select/mistakes.js';
import type { Page } from '../select/page.js';
import { Selection, type XPathOptions } from '../select/selection.js';
import type { Loose } from './item.js';
import { checkNoArgument, urlArgument } from './mistakes/follow-arguments.js';
import { noteNextLink } from './mistakes/items.js';

/** The methods of a response that read its page. */
export abstract class PageData {
  abstract readonly headers: IncomingHttpHeaders;
  /** @internal */
  abstract get page(): Page;

  static {
    warnOnRead(PageData.prototype, 'response', ({ page }) => page.warn, {
      statusCode: 'response.status',
      status_code: 'response.status',
      ok: 'response.status, which is 2xx in a callback unless you set "acceptStatus"',
      html: 'response.text',
    });
    requireCall(PageData.prototype, {
      content: ['title', 'author', 'published', 'text', 'markdown'],
      metadata: ['title', 'description', 'canonical', 'language', 'openGraph'],
      product: ['price', 'currency', 'sku', 'gtin', 'brand', 'availability', 'images', 'description'],
      nextPage: ['url'],
    });
  }

  /** What a browser would take the body for. */
  get kind(): PageKind {
    return this.page.kind;
  }

  get encoding(): string {
    return this.page.encoding;
  }

  get text(): string {
    return this.page.text;
  }

  css(selector: string): Selection {
    if (arguments[1] instanceof Selection) warnExtraArgument(this.page.root.document, 'css');
    return this.page.root.css(selector);
  }

  xpath(expression: string, options?: XPathOptions): Selection {
    return this.page.root.xpath(expression, options);
  }

  /** The document as a W3C DOM. */
  toDom(): Document {
    return this.page.toDom();
  }

  /** The absolute form of a URL on this page, as a browser resolves it. */
  urljoin(href: string): string {
    if (typeof arguments[1] === 'string')
      this.page.warn(
        'extra argument urljoin',
        'urljoin() ignores its second argument. Write response.urljoin(href).',
      );
    if (typeof href === 'string' && href[0] === '<') urlArgument('urljoin', href, this.page);
    const url = typeof href === 'string' ? this.page.urljoin(href) : undefined;
    if (url !== undefined) return url;
    const message =
      (href as unknown) instanceof Selection
        ? "urljoin() got a selection, which is no URL. Pass its attr('href') or attr('src')."
        : `urljoin() got ${inspect(href)}, which is no URL.`;
    throw new SilklineError('INVALID_URL', message);
  }

  links(options?: LinkOptions): Link[] {
    return this.page.links(options);
  }

  /** The body as JSON. An integer whose digits a number would change is a string of those digits. */
  json<T = Loose>(options?: ParseJsonOptions): T {
    return this.page.json(options) as T;
  }

  /** The page's JSON-LD objects. A block that cannot be read is counted in `stats.counters.unreadableJsonLd`. */
  jsonLd<T = Loose>(options?: ParseJsonOptions): T[] {
    return this.page.jsonLd(options) as T[];
  }

  /** The main content as text and Markdown, without menus, banners and footers. */
  content(): Content {
    checkNoArgument('content', arguments[0], this.page);
    return contentOf(this.page, this.headers);
  }

  /** What the page says about itself: its title, canonical URL, feeds, Open Graph properties and more. */
  metadata(): Metadata {
    checkNoArgument('metadata', arguments[0], this.page);
    return metadataOf(this.page, this.headers);
  }

  /**
   * The page's JSON-LD, microdata and RDFa Lite, as plain objects in the shape of JSON-LD.
   * @param type Gives only the objects of this type, such as `'Product'`, at any depth.
   */
  structuredData<T = Loose>(type?: string): T[] {
    return structuredDataOf(this.page, type) as T[];
  }

  /**
   * The value in the script with this id, or the literal that a script assigns to this name. No code is run.
   * @example response.scriptData('__NEXT_DATA__') ?? response.scriptData('window.state')
   */
  scriptData<T = Loose>(name: string): T | undefined {
    return scriptDataOf(this.page, name) as T | undefined;
  }

  /** The page's main product with its present price, or `undefined` if this is no product's page. */
  product(): Product | undefined {
    checkNoArgument('product', arguments[0], this.page);
    return productOf(this.page, this.headers);
  }

  /** The link to the next page of a listing, or `undefined` if there is none. */
  nextPage(): Link | undefined {
    checkNoArgument('nextPage', arguments[0], this.page);
    return noteNextLink(nextPageOf(this.page, this.headers));
  }
}
