import {
  type Attributes,
  append,
  type ChildNode,
  DocumentNode,
  ElementNode,
  HTML_NS,
  NO_ATTRIBUTES,
  type ParentNode,
  TEXT,
  TextNode,
} from '../tree/nodes.js';
import { BUTTON, INITIAL, MARKER, PARAGRAPH, ROW, SCOPE, Tag, VOID } from './tags.js';

/** Thrown when a page needs a part of the standard that the fast builder lacks. parse5 then parses the page. */
export class Bailout {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

const MAX_OPEN = 1000;
const MAX_FORMATTING = 64;
const NO_TAG = new Tag('');

/**
 * An entry in the stack of open elements, which is a linked list. It caches the parser state inside its
 * element.
 */
export class StackEntry {
  declare readonly node: ElementNode;
  declare readonly tag: Tag;
  /** Where children go: the element, or a template's content. */
  declare target: ParentNode;
  declare below: StackEntry;
  declare readonly depth: number;
  declare mode: number;
  /** Whether a `<p>` is open "in button scope". */
  declare readonly inParagraph: boolean;
  declare closed: boolean;

  constructor(node: ElementNode, tag: Tag, below: StackEntry | undefined) {
    this.node = node;
    this.tag = tag;
    this.target = node;
    this.below = below ?? this;
    this.depth = below === undefined ? 0 : below.depth + 1;
    this.mode = below === undefined ? INITIAL : tag.mode || below.mode;
    this.inParagraph =
      (tag.flags & PARAGRAPH) !== 0 || (below?.inParagraph === true && !(tag.flags & (SCOPE | BUTTON)));
    this.closed = false;
  }
}

/** The tree so far, with the standard's stack of open elements and list of active formatting elements. */
export class OpenElements {
  readonly document = new DocumentNode();
  top: StackEntry = new StackEntry(new ElementNode('', HTML_NS, NO_ATTRIBUTES), NO_TAG, undefined);
  /** The active formatting elements. Cells and similar elements are in the list as the standard's markers. */
  readonly formatting: StackEntry[] = [this.top];
  head: ElementNode | undefined = undefined;
  form: StackEntry | undefined = undefined;
  /** The last of `</body>` and `</html>`, if only white space and comments have followed. */
  after = '';
  /** Whether some node was not added at the end of the document, so that all must be numbered again. */
  unordered = false;
  #order = 0;
  /** The remaining budget for stack searches. It keeps a hostile page from taking quadratic time. */
  #budget: number;

  constructor(size: number) {
    this.top.target = this.document;
    this.#budget = Math.min(size * 4 + 100_000, 2 ** 29);
  }

  add(node: ChildNode, parent: ParentNode = this.top.target): void {
    node.order = ++this.#order;
    append(parent, node);
  }

  addText(data: string): void {
    const parent = this.top.target;
    const { last } = parent;
    if (last !== null && last.kind === TEXT) last.data += data;
    else this.add(new TextNode(data), parent);
  }

  /** Adds an HTML element, and opens it unless it is void. */
  insert(tag: Tag, attrs: Attributes): ElementNode {
    const element = new ElementNode(tag.name, HTML_NS, attrs);
    this.addElement(element);
    if ((tag.flags & VOID) === 0) this.push(element, tag);
    return element;
  }

  addElement(element: ElementNode): void {
    this.add(element, this.top.target);
    this.document.elements.push(element);
  }

  push(element: ElementNode, tag: Tag): void {
    const open = new StackEntry(element, tag, this.top);
    if (open.depth > MAX_OPEN) throw new Bailout('deep nesting');
    this.top = open;
    if ((tag.flags & MARKER) !== 0) this.formatting.push(open);
  }

  pop(): void {
    this.top.closed = true;
    this.top = this.top.below;
  }

  /**
   * The fast path for the current element's end tag. Returns false if the tag must do more than close the
   * element.
   */
  closeCurrent(): boolean {
    const { top, formatting } = this;
    const { rule } = top.tag;
    if (top.mode > ROW || this.after !== '' || rule === 'single') return false;
    if (rule === 'format' || (top.tag.flags & MARKER) !== 0) {
      if (formatting[formatting.length - 1] !== top) return false;
      formatting.pop();
    }
    this.pop();
    return true;
  }

  /** Closes `open` and everything in it. */
  close(open: StackEntry): void {
    while (!open.closed) this.pop();
  }

  /** Closes a cell or the like, and forgets the formatting since the last marker. */
  closeMarker(open: StackEntry): void {
    this.close(open);
    while (((this.formatting.pop() as StackEntry).tag.flags & MARKER) === 0);
  }

  /**
   * The innermost open element that matches `wanted`, a name or a test. The search stops at a tag with a
   * `boundary` flag.
   */
  find(wanted: string | ((tag: Tag) => boolean), boundary: number): StackEntry | undefined {
    let open = this.top;
    while (!(typeof wanted === 'string' ? open.tag.name === wanted : wanted(open.tag))) {
      if ((open.tag.flags & boundary) !== 0 || open.depth === 0) return undefined;
      this.#spend(1);
      open = open.below;
    }
    return open;
  }

  #spend(steps: number): void {
    this.#budget -= steps;
    if (this.#budget < 0) throw new Bailout('too much searching');
  }

  closeParagraph(): void {
    if (this.top.inParagraph) this.close(this.find('p', 0) as StackEntry);
  }

  /** Where the last formatting element of a name is in the list, or -1 if a marker comes first. */
  findFormatting(tag: Tag): number {
    for (let i = this.formatting.length - 1; i > 0; i--) {
      const other = (this.formatting[i] as StackEntry).tag;
      if (other === tag) return i;
      if ((other.flags & MARKER) !== 0) break;
    }
    return -1;
  }

  insertFormatting(tag: Tag, attrs: Attributes): void {
    if (this.formatting.length > 3) this.#checkEqualEntries(tag, attrs);
    this.insert(tag, attrs);
    this.formatting.push(this.top);
  }

  /** The standard keeps at most three equal entries (its "Noah's Ark clause"). A fourth is left to parse5. */
  #checkEqualEntries(tag: Tag, attrs: Attributes): void {
    let equal = 0;
    for (let i = this.formatting.length - 1, seen = 0; i > 0; i--) {
      const { tag: other, node } = this.formatting[i] as StackEntry;
      if ((other.flags & MARKER) !== 0) return;
      if (other === tag && node.attrs.length === attrs.length) {
        this.#spend(attrs.length * attrs.length);
        if (attrs.every((part) => node.attrs.includes(part))) equal++;
      }
      if (equal === 3 || ++seen > MAX_FORMATTING) throw new Bailout('many open formatting elements');
    }
  }

  /** Opens copies of the formatting elements that were closed without their end tags. */
  reopenFormatting(): void {
    if ((this.formatting[this.formatting.length - 1] as StackEntry).closed) this.#reopen();
  }

  #reopen(): void {
    const isPending = ({ closed, tag }: StackEntry): boolean => closed && (tag.flags & MARKER) === 0;
    let i = this.formatting.length;
    while (isPending(this.formatting[i - 1] as StackEntry)) i--;
    for (; i < this.formatting.length; i++) {
      const { tag, node } = this.formatting[i] as StackEntry;
      this.#spend(16);
      this.insert(tag, node.attrs);
      this.formatting[i] = this.top;
    }
  }
}
