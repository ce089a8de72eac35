import { childElements } from '../tables/grid.js';
import {
  attribute,
  type ChildNode,
  DOCUMENT,
  ELEMENT,
  type ElementNode,
  type ParentNode,
  TEXT,
} from '../tree/nodes.js';
import { BLOCK_ELEMENTS, collapse, words } from '../tree/text.js';
import { headingLevel, isPreformatted, type Skip } from '../tree/visible.js';
import { traverse } from '../tree/walk.js';
import { BlockWriter, type List } from './blocks.js';
import { codeBlock, imageUrl, linkUrl, listOf, type Resolve } from './elements.js';
import { InlineText, type Span } from './inline.js';
import { tableBlocks } from './table.js';

const SPAN_KINDS = new Map<string, Span['kind']>([
  ['a', 'link'],
  ['b', 'strong'],
  ['strong', 'strong'],
  ['i', 'emphasis'],
  ['em', 'emphasis'],
  ['s', 'strike'],
  ['del', 'strike'],
  ['strike', 'strike'],
]);
const CODE_ELEMENTS = words('code kbd samp tt pre listing xmp');
const LIST_ELEMENTS = words('ul ol menu dir');
/** A link around many blocks is repeated in this many of them, so that the output stays linear. */
const MAX_LINK_BLOCKS = 8;

/** Where the output goes: into blocks, or into one line, which may be a table's cell. */
type Target = 'blocks' | 'line' | 'cell';

/** Walks subtrees without recursion, and writes their Markdown. */
export class MarkdownRenderer {
  readonly #resolve: Resolve;
  readonly #skip: Skip;
  readonly #target: Target;
  readonly #blocks = new BlockWriter();
  #inline: InlineText;
  /** The spans around the current node, from the outermost. There is at most one of each kind. */
  readonly #spans: Span[] = [];
  #linkBlocks = 0;
  #inCode = false;
  #heading = 0;
  #list: List | undefined;
  /** For each open element, what to do at its end. */
  readonly #onLeave: ((() => void) | undefined)[] = [];
  /** For list items that are selected without their list. */
  readonly #looseLists = new Map<ParentNode | null, List>();

  constructor(resolve: Resolve, skip: Skip, target: Target = 'blocks') {
    this.#resolve = resolve;
    this.#skip = skip;
    this.#target = target;
    this.#inline = new InlineText(target === 'cell');
  }

  /** Adds a subtree, even if it is hidden, or a plain value. */
  add(root: ParentNode | ChildNode | string): this {
    if (typeof root === 'string') this.#inline.write(root, [], false);
    else {
      traverse(
        root,
        (node) => {
          if (node.kind === TEXT) this.#inline.write(node.data, this.#currentSpans(), this.#inCode);
          if (node.kind !== ELEMENT) return node.kind === DOCUMENT ? node : undefined;
          if (node === root || !this.#skip(node)) return this.#enter(node);
          if (BLOCK_ELEMENTS.has(node.name)) this.#inline.space();
          return undefined;
        },
        (node) => node.kind === ELEMENT && this.#leave(node),
      );
    }
    this.#endBlock();
    return this;
  }

  finish(): string {
    return this.#target === 'blocks' ? this.#blocks.text : this.#inline.finish();
  }

  get #inOneLine(): boolean {
    return this.#target !== 'blocks' || this.#heading > 0;
  }

  #currentSpans(): readonly Span[] {
    return this.#linkBlocks < MAX_LINK_BLOCKS
      ? this.#spans
      : this.#spans.filter(({ kind }) => kind !== 'link');
  }

  #endBlock(): void {
    if (this.#inOneLine) this.#inline.space();
    else this.#blocks.write(this.#takeInline());
  }

  #takeInline(): string {
    if (this.#inline.isEmpty) return '';
    const text = this.#inline.finish();
    this.#inline = new InlineText(false);
    this.#linkBlocks++;
    return text;
  }

  #enter(element: ElementNode): ParentNode | undefined {
    if (this.#writeWhole(element)) return undefined;
    if (this.#separates(element)) this.#endBlock();
    this.#onLeave.push((this.#inOneLine ? undefined : this.#openBlock(element)) ?? this.#openSpan(element));
    return element.content ?? element;
  }

  #leave(element: ElementNode): void {
    if (this.#separates(element)) this.#endBlock();
    this.#onLeave.pop()?.();
  }

  #separates({ name }: ElementNode): boolean {
    if (name !== 'button') return BLOCK_ELEMENTS.has(name);
    this.#inline.space();
    return false;
  }

  /** Writes an element whose children need no visit, and returns whether it is one. */
  #writeWhole(element: ElementNode): boolean {
    const { name } = element;
    if (name === 'img') {
      const url = imageUrl(element, this.#resolve);
      if (url) this.#inline.image(collapse(attribute(element, 'alt') ?? ''), url, this.#currentSpans());
      return true;
    }
    if (this.#inOneLine) return false;
    if (name === 'br') {
      if (this.#inline.endsWithBreak) this.#endBlock();
      else this.#inline.lineBreak();
      return true;
    }
    let blocks: string[] | undefined;
    // A rule of hyphens after a bullet would be read as a longer rule.
    if (name === 'hr') blocks = ['***'];
    else if (name === 'table') blocks = this.#table(element);
    else if (isPreformatted(element)) blocks = [codeBlock(element, this.#skip)];
    if (blocks === undefined) return false;
    this.#endBlock();
    for (const block of blocks) this.#blocks.write(block);
    return true;
  }

  /** The renderers of the cells write one line and so no tables, which limits this recursion to one level. */
  #table(table: ElementNode): string[] | undefined {
    const render = (element: ElementNode, inTable: boolean): string =>
      new MarkdownRenderer(this.#resolve, this.#skip, inTable ? 'cell' : 'line').add(element).finish();
    const blocks = tableBlocks(table, this.#skip, render);
    if (blocks === undefined) return undefined;
    const captions = childElements(table).filter((child) => child.name === 'caption' && !this.#skip(child));
    return [...captions.map((caption) => render(caption, false)), ...blocks];
  }

  /** Opens a heading, a list, an item or a quote, and returns the function that closes it. */
  #openBlock(element: ElementNode): (() => void) | undefined {
    const { name, parent } = element;
    const level = headingLevel(element);
    if (level > 0) {
      this.#heading = level;
      return () => {
        this.#heading = 0;
        // Number signs at the end of a heading would be read as its closing marker.
        const text = this.#takeInline().replace(/ (#+)$/, ' \\$1');
        this.#blocks.write(text && `${'#'.repeat(level)} ${text}`);
      };
    }
    if (LIST_ELEMENTS.has(name)) {
      const outer = this.#list;
      // Many pages put a nested list after its item, and not inside it.
      const nested = parent?.kind === ELEMENT && LIST_ELEMENTS.has(parent.name) && this.#blocks.reopen(outer);
      this.#list = listOf(element);
      return () => {
        this.#list = outer;
        if (nested) this.#blocks.close();
      };
    }
    if (name === 'li') this.#blocks.open(this.#list ?? this.#looseList(parent));
    else if (name === 'blockquote') this.#blocks.open();
    else return undefined;
    return () => this.#blocks.close();
  }

  #looseList(parent: ParentNode | null): List {
    const list =
      this.#looseLists.get(parent) ?? (parent?.kind === ELEMENT ? listOf(parent) : { next: undefined });
    this.#looseLists.set(parent, list);
    return list;
  }

  /** Opens code, emphasis or a link, and returns the function that closes it. */
  #openSpan(element: ElementNode): (() => void) | undefined {
    if (CODE_ELEMENTS.has(element.name) && !this.#inCode) {
      this.#inCode = true;
      return () => {
        this.#inCode = false;
      };
    }
    const kind = SPAN_KINDS.get(element.name);
    if (kind === undefined || this.#spans.some((span) => span.kind === kind)) return undefined;
    if (kind === 'link') {
      const url = linkUrl(element, this.#resolve);
      if (url === undefined) return undefined;
      this.#linkBlocks = 0;
      this.#spans.push({ kind, url });
    } else if (this.#inCode) return undefined;
    else this.#spans.push({ kind });
    return () => this.#spans.pop();
  }
}
