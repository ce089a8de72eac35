import type { Document } from '@xmldom/xmldom';
import { bomEncoding, decode, requireEncoding } from '../base/encoding.js';
import { type Warn, warnWithoutRun } from '../base/warn.js';
import type { ParseJsonOptions } from './big-integers.js';
import { encodingOf } from './charset.js';
import { type FormRequest, formRequest } from './forms/submit.js';
import type { FormOptions, FormValues } from './forms/values.js';
import { checkJsonOptions, parseJson } from './json.js';
import { jsonLdOf } from './json-ld.js';
import { kindOf, type MediaType, type PageKind, parseMediaType } from './kind.js';
import { findLinks, type Link, type LinkOptions } from './links.js';
import { PlainJoin } from './plain-join.js';
import { hasNonAsciiQuery, resolveUrl } from './resolve.js';
import { Selection } from './selection.js';
import { attribute, DocumentNode } from './tree/nodes.js';
import { toDom } from './tree/to-dom.js';
import { htmlTree, recordTree, xhtmlTree, xmlTree } from './trees.js';
import { baseWithin } from './xml/base.js';

/** A downloaded body, interpreted as a browser would. Each part is computed on first use and cached. */
export class Page {
  readonly url: string;
  /** Is told, once, how many JSON-LD blocks cannot be read. */
  onUnreadableJsonLd: ((blocks: number) => void) | undefined;
  /** Gets the warnings about likely mistakes in the code that reads the page. */
  warn: Warn = warnWithoutRun;
  readonly #body: Buffer;
  readonly #contentType: string | undefined;
  #type: MediaType | undefined;
  #kind: PageKind | undefined;
  #encoding: string | undefined;
  #text: string | undefined;
  #root: Selection | undefined;
  #baseUrl: string | undefined;
  #fastResolver: PlainJoin | null | undefined;
  #latin1: string | undefined;

  constructor(url: string, body: Buffer, contentType: string | undefined, forcedEncoding?: string) {
    this.url = url;
    this.#body = body;
    this.#contentType = contentType;
    if (forcedEncoding !== undefined) this.#encoding = requireEncoding(forcedEncoding);
  }

  get #mediaType(): MediaType {
    this.#type ??= parseMediaType(this.#contentType);
    return this.#type;
  }

  get kind(): PageKind {
    this.#kind ??= kindOf(this.#mediaType.essence, this.#body);
    return this.#kind;
  }

  /** The lower-case WHATWG name. */
  get encoding(): string {
    this.#encoding ??= encodingOf(this.#body, this.#mediaType, this.kind);
    return this.#encoding;
  }

  /** Takes the encoding that another thread has determined for the same body. */
  setEncoding(encoding: string): void {
    this.#encoding = encoding;
  }

  get text(): string {
    this.#text ??= decode(this.#body, this.encoding);
    return this.#text;
  }

  /** The body as Latin-1. Markup can be searched in it before the encoding is known or the tree is built. */
  get latin1(): string {
    this.#latin1 ??= this.#body.toString('latin1');
    return this.#latin1;
  }

  /** The document. It is empty unless the page is HTML or XML, so that a stray PDF simply has no links. */
  get root(): Selection {
    if (this.#root === undefined) {
      const document = this.#build();
      document.page = this;
      this.#root = new Selection(document, [document]);
    }
    return this.#root;
  }

  /**
   * Frees the tree and the text, which are rebuilt if they are needed again. A finished response often
   * survives a minor GC, and copying its tree then costs about as much as building it.
   */
  release(): void {
    this.#root = undefined;
    this.#text = undefined;
    this.#latin1 = undefined;
  }

  #build(): DocumentNode {
    if (this.kind === 'xml') return xmlTree(this.text);
    if (this.kind !== 'html') return new DocumentNode();
    if (this.#mediaType.essence === 'application/xhtml+xml') return xhtmlTree(this.text);
    if (this.encoding !== 'utf-8') return htmlTree(this.text);
    return bomEncoding(this.#body) === 'utf-8'
      ? htmlTree(this.#body.subarray(3))
      : htmlTree(this.#body, this.latin1);
  }

  /** The base for relative URLs: the first `<base href>`, the `xml:base` of the root, or else the page's own URL. */
  get baseUrl(): string {
    this.#baseUrl ??= this.#declaredBase() ?? this.url;
    return this.#baseUrl;
  }

  /** Reads only the start of the body, because a feed may be too large for a tree. */
  #rootXmlBase(): string | undefined {
    const head = decode(this.#body.subarray(0, 8192), this.encoding);
    const root = head.includes('xml:base') ? recordTree(head, {}).elements[0] : undefined;
    return root && baseWithin(attribute(root, 'xml:base'), this.url);
  }

  #declaredBase(): string | undefined {
    if (this.kind === 'xml') return this.#rootXmlBase();
    if (this.kind !== 'html' || (this.#root === undefined && !/<base[\s/]/i.test(this.text)))
      return undefined;
    const { base } = this.root.document;
    const url = base && resolveUrl(attribute(base, 'href') as string, this.url, this.encoding);
    return url && url.protocol !== 'data:' && url.protocol !== 'javascript:' ? url.href : undefined;
  }

  /** Resolves a URL as a browser would on this page. Returns undefined if it cannot be parsed. */
  urljoin(href: string): string | undefined {
    if (this.#fastResolver === undefined) this.#fastResolver = PlainJoin.on(this.baseUrl) ?? null;
    return this.#fastResolver?.join(href) ?? this.resolve(href)?.href;
  }

  /** Like `urljoin`, for a caller that needs the parts and would otherwise parse the result again. */
  resolve(href: string): URL | undefined {
    return resolveUrl(href, this.baseUrl, hasNonAsciiQuery(href) ? this.encoding : 'utf-8');
  }

  links(options?: LinkOptions): Link[] {
    return findLinks(this.root, (href) => this.resolve(href), options);
  }

  json(options?: ParseJsonOptions): unknown {
    checkJsonOptions('json()', options);
    return parseJson(this.text, this.url, options);
  }

  jsonLd(options?: ParseJsonOptions): unknown[] {
    checkJsonOptions('jsonLd()', options);
    if (this.#mediaType.essence === 'application/ld+json') return [this.json(options)].flat();
    const { values, unreadable } = jsonLdOf(this.root.document, options);
    if (unreadable > 0) this.onUnreadableJsonLd?.(unreadable);
    this.onUnreadableJsonLd = undefined;
    return values;
  }

  /** A copy of the tree as an @xmldom/xmldom document, which the caller may change. */
  toDom(): Document {
    return toDom(this.root.document);
  }

  /** What a browser would send for a form of this page. */
  formRequest(form: string | Selection, values?: FormValues, options?: FormOptions): FormRequest {
    return formRequest(this, form, values, options);
  }
}
