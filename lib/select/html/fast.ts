import type { TokenizerCallbacks } from 'htmlparser2';
import {
  type Attributes,
  CommentNode,
  type DocumentNode,
  type ElementNode,
  indexOfAttribute,
  NO_ATTRIBUTES,
  TextNode,
} from '../tree/nodes.js';
import { indexDocument } from '../tree/walk.js';
import { endInForeign, startInForeign } from './foreign.js';
import { endInBody, endTemplate, startCommon, startInBody } from './in-body.js';
import { advance, endBeforeBody, insertDoctype, startBeforeBody } from './in-head.js';
import { endInSelect, endInTable, startInSelect, startInTable } from './in-table.js';
import { Bailout, OpenElements } from './open-elements.js';
import { Source } from './source.js';
import {
  BODY,
  COLUMNS,
  DROPS_LINE_FEED,
  FOREIGN,
  HEAD,
  INITIAL,
  nameAt,
  RAW,
  SELECT,
  type Tag,
  TEMPLATE,
  tagNamed,
} from './tags.js';
import { tokenize } from './tokenizer.js';

const NOT_SPACE = /[^\t\n\f\r ]/;
const TAG_END = /[\t\n\f /]*>/y;
const MAX_ATTRIBUTES = 128;

/** After `<!--` and `<script`, the next `</script>` does not end a script, unless a `-->` comes first. */
function hidesEndTag(script: string): boolean {
  if (!script.includes('<!--')) return false;
  const opening = script.indexOf('<!--', script.lastIndexOf('-->'));
  return opening >= 0 && /<script/i.test(script.slice(opening));
}

/**
 * Dispatches each token to the rules of the current insertion mode. It bails out where htmlparser2's
 * tokenizer differs from the standard's.
 */
class FastBuilder implements TokenizerCallbacks {
  readonly #source: Source;
  readonly #text: string;
  readonly #tree: OpenElements;
  #tag: Tag = tagNamed('html');
  #attrs: Attributes = NO_ATTRIBUTES;
  #name = '';
  #value = '';
  /** The offset at which a line feed is dropped: just after `<pre>` or `<textarea>`. */
  #droppedLineFeed = -1;
  /** Whether it is too late for a doctype. */
  #pastDoctype = false;
  /**
   * Comments after `</body>` or `</html>`. They are added last, because more content may still go into the
   * body.
   */
  readonly #trailing: [after: string, comment: CommentNode][] = [];

  constructor(source: Source) {
    this.#source = source;
    this.#text = source.text;
    this.#tree = new OpenElements(source.text.length);
    this.#tree.document.quirks = true;
  }

  #nameAt(start: number, end: number): Tag {
    if (this.#source.isPlain(start, end)) return nameAt(this.#text, start, end);
    const name = this.#source.raw(start, end);
    return nameAt(name, 0, name.length);
  }

  ontext(start: number, end: number): void {
    const tree = this.#tree;
    const { mode } = tree.top;
    if (end === this.#text.length && (start < 0 || this.#text[start - 1] === '<'))
      throw new Bailout('an unfinished tag');
    if (mode === RAW && tree.top.tag.name !== 'title' && tree.top.tag.name !== 'textarea') {
      this.#rawText(start, end);
      return;
    }
    let data = this.#source.decoded(start, end, false);
    if (start === this.#droppedLineFeed && data.charCodeAt(0) === 0x0a) data = data.slice(1);
    if (data === '') return;
    if (mode > TEMPLATE || tree.after !== '') data = this.#textOutsideBody(data);
    else tree.reopenFormatting();
    if (data !== '') tree.addText(data);
  }

  #rawText(start: number, end: number): void {
    const tree = this.#tree;
    const written = this.#text.slice(start, end);
    if (tree.top.tag.name === 'script' && hidesEndTag(written))
      throw new Bailout('a script tag within a script');
    if (this.#source.isUndecoded && tree.top.target.last === null) tree.add(TextNode.undecoded(written));
    else tree.addText(this.#source.raw(start, end));
  }

  /** Prepares the tree for text in the rarer modes, and returns what is left to add. */
  #textOutsideBody(data: string): string {
    const tree = this.#tree;
    const { mode } = tree.top;
    if (mode === RAW || mode === SELECT || mode === FOREIGN) return data;
    // parse5 does not count a carriage return, which only a reference can make, as white space.
    if (data.includes('\r')) throw new Bailout('a carriage return outside the body');
    const content = data.search(NOT_SPACE);
    if (mode <= TEMPLATE) {
      if (content >= 0) tree.after = '';
      tree.reopenFormatting();
    } else if (mode >= HEAD) {
      if (content !== 0 && tree.head !== undefined) tree.addText(content < 0 ? data : data.slice(0, content));
      if (content < 0) return '';
      while (tree.top.mode >= HEAD) advance(tree);
      tree.reopenFormatting();
      return data.slice(content);
    } else if (content >= 0) throw new Bailout('text between the cells of a table');
    return data;
  }

  onopentagname(start: number, end: number): void {
    this.#tag = this.#nameAt(start, end);
    this.#attrs = NO_ATTRIBUTES;
  }

  onattribname(start: number, end: number): void {
    this.#name = this.#nameAt(start, end).name;
    this.#value = '';
  }

  onattribdata(start: number, end: number): void {
    this.#value = this.#source.decoded(start, end, true);
  }

  onattribend(): void {
    const attrs = this.#attrs as string[];
    const name = this.#name;
    // Literals are allocated at their size, where push() would reserve room for 16 more.
    if (attrs.length === 0) this.#attrs = [name, this.#value];
    else if (indexOfAttribute(attrs, name) >= 0) return;
    else if (attrs.length === 2) this.#attrs = [attrs[0] as string, attrs[1] as string, name, this.#value];
    else if (attrs.push(name, this.#value) > 2 * MAX_ATTRIBUTES) throw new Bailout('many attributes');
  }

  onopentagend(end: number): void {
    this.#startTag(end, false);
  }

  onselfclosingtag(end: number): void {
    this.#startTag(end, this.#text.charCodeAt(end - 1) === 0x2f);
  }

  #startTag(end: number, selfClosing: boolean): void {
    const tree = this.#tree;
    const tag = this.#tag;
    const { mode } = tree.top;
    if (mode > TEMPLATE || tree.after !== '' || !startCommon(tree, tag, this.#attrs))
      this.#startOther(end, selfClosing);
  }

  #startOther(end: number, selfClosing: boolean): void {
    const tree = this.#tree;
    const tag = this.#tag;
    const attrs = this.#attrs;
    if (tag.name !== 'html') tree.after = '';
    for (; tree.top.mode >= HEAD; advance(tree)) if (startBeforeBody(tree, tag, attrs)) return;
    const { mode } = tree.top;
    if (mode === BODY || mode === TEMPLATE) startInBody(tree, tag, attrs, selfClosing);
    else if (mode <= COLUMNS) startInTable(tree, tag, attrs, selfClosing);
    else if (mode === SELECT) startInSelect(tree, tag, attrs);
    else startInForeign(tree, tag, attrs, selfClosing);
    if ((tag.flags & DROPS_LINE_FEED) !== 0 && mode !== FOREIGN) {
      if (this.#text.startsWith('</>', end + 1)) throw new Bailout('an empty end tag');
      this.#droppedLineFeed = end + 1;
    }
  }

  onclosetag(start: number, end: number): void {
    const tree = this.#tree;
    const { name } = tree.top.tag;
    // Most end tags close the current element and do nothing else.
    let same = end - start === name.length && this.#text.charCodeAt(end) === 0x3e;
    for (let i = 0; same && i < name.length; i++)
      same = name.charCodeAt(i) === this.#text.charCodeAt(start + i);
    if (!same || !this.#source.isPlain(start, end) || !tree.closeCurrent()) this.#endTag(start, end);
  }

  #endTag(start: number, end: number): void {
    const tree = this.#tree;
    if (this.#text.charCodeAt(end) !== 0x3e) {
      TAG_END.lastIndex = end;
      if (!TAG_END.test(this.#text)) throw new Bailout('attributes on an end tag');
    }
    const tag = this.#nameAt(start, end);
    tree.after = '';
    if (tree.top.mode >= HEAD) {
      this.#pastDoctype = true;
      for (; tree.top.mode >= HEAD; advance(tree)) if (endBeforeBody(tree, tag)) return;
    }
    const { mode } = tree.top;
    if (mode === BODY) endInBody(tree, tag);
    else if (mode === TEMPLATE) this.#endInTemplate(tag);
    else if (mode <= COLUMNS) endInTable(tree, tag);
    else if (mode === SELECT) endInSelect(tree, tag);
    else if (mode === FOREIGN) endInForeign(tree, tag);
    else if (this.#text.startsWith('</', start - 2)) tree.pop();
    else throw new Bailout('a control character in raw text');
  }

  /** Until its first start tag a template ignores end tags, which matters only for the two that make elements. */
  #endInTemplate(tag: Tag): void {
    const tree = this.#tree;
    if (tag.name === 'template') endTemplate(tree);
    else if (tag.name === 'br' || (tag.name === 'p' && !tree.top.inParagraph))
      throw new Bailout('a stray end tag');
    else endInBody(tree, tag);
  }

  oncomment(start: number, end: number, trim: number): void {
    const data = this.#source.raw(start, end - trim);
    if (end >= this.#text.length || data.includes('--!')) throw new Bailout('an unusual comment');
    if (this.#tree.after === '') this.#tree.add(new CommentNode(data));
    else this.#trailing.push([this.#tree.after, new CommentNode(data)]);
  }

  oncdata(start: number, end: number): void {
    if (this.isInForeignContext() || this.#text.indexOf('>', start) < end) throw new Bailout('CDATA');
    this.oncomment(start - '[CDATA['.length, end, 0);
  }

  ondeclaration(start: number, end: number): void {
    const tree = this.#tree;
    if (tree.top.mode === INITIAL && !this.#pastDoctype) insertDoctype(tree, this.#source.raw(start, end));
    this.#pastDoctype = true;
  }

  isInForeignContext(): boolean {
    return this.#tree.top.mode === FOREIGN;
  }

  onend(): void {
    const tree = this.#tree;
    const unfinished = !this.#pastDoctype && tree.top.mode === INITIAL && /<!doctype/i.test(this.#text);
    if (unfinished || (tree.top.mode === FOREIGN && this.#text.includes('<![')))
      throw new Bailout('an early end');
    while (tree.top.depth > 1 && tree.top.tag.name !== 'body') tree.pop();
    while (tree.top.mode >= HEAD) advance(tree);
    const html = tree.document.elements[0] as ElementNode;
    for (const [after, comment] of this.#trailing) if (after === 'body') tree.add(comment, html);
    for (const [after, comment] of this.#trailing) if (after === 'html') tree.add(comment, tree.document);
  }

  onattribentity(): void {}
  ontextentity(): void {}
  onprocessinginstruction(): void {}

  build(): DocumentNode {
    tokenize(this.#text, this);
    const { document, unordered } = this.#tree;
    if (!unordered) return document;
    document.elements = [];
    document.base = undefined;
    return indexDocument(document);
  }
}

/**
 * Builds the same tree as parse5 from text or UTF-8 bytes. If the page needs parse5, returns the reason
 * instead.
 */
export function buildFast(input: string | Buffer, latin1?: string): DocumentNode | string {
  const source = new Source(input, latin1);
  if (source.text.includes('\0')) return 'a NUL character';
  try {
    return new FastBuilder(source).build();
  } catch (error) {
    if (error instanceof Bailout) return error.reason;
    throw error;
  }
}
