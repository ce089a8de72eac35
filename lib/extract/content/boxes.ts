import { attribute, type DocumentNode, ELEMENT, type ElementNode, TEXT } from '../../select/tree/nodes.js';
import { BLOCK_ELEMENTS } from '../../select/tree/text.js';
import { hasNoText } from '../../select/tree/visible.js';
import { traverse } from '../../select/tree/walk.js';

/** An element with measurements of its text. They are kept here, because the tree must not change. */
export class Box {
  readonly element: ElementNode;
  readonly parent: Box | undefined;
  /** This box's position in the list of boxes, and the position after its last descendant. */
  readonly index: number;
  end = 0;
  /** How much text the page has before this box. */
  readonly offset: number;
  /** The nearest box, this one included, that starts a new line. */
  readonly block: Box;
  readonly inLink: boolean;
  readonly inCode: boolean;
  hasImage: boolean;
  /** The length of the text nodes directly inside the element. */
  ownText = 0;
  /** For a block: the length of the text in its own line, and how much of that is in links. */
  lineText = 0;
  lineLinks = 0;
  /** Lengths of text in the subtree, without its removed parts. Prose is what long lines have outside links. */
  text = 0;
  links = 0;
  prose = 0;
  /** Numbers of lines in the subtree: all, those that are nearly all link, and those with prose. */
  lines = 0;
  linkLines = 0;
  proseLines = 0;
  removed = false;

  constructor(element: ElementNode, parent: Box | undefined, index: number, offset: number) {
    const { name } = element;
    this.element = element;
    this.parent = parent;
    this.index = index;
    this.offset = offset;
    this.block = parent === undefined || BLOCK_ELEMENTS.has(name) ? this : parent.block;
    this.inLink = parent?.inLink || (name === 'a' && attribute(element, 'href') !== undefined);
    this.inCode = parent?.inCode || name === 'pre' || name === 'code';
    this.hasImage = name === 'img';
  }

  get isBlock(): boolean {
    return this.block === this;
  }

  /** Whether the block's own line is long enough to be a sentence, and not a label. */
  get isProse(): boolean {
    return this.lineText - this.lineLinks >= 40;
  }

  contains(other: Box | undefined): boolean {
    return other !== undefined && other.index >= this.index && other.index < this.end;
  }
}

/** Counts characters other than white space. A Chinese, Japanese or Korean one says as much as three letters. */
function lengthOf(text: string): number {
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 32 && code !== 0xa0) length += code >= 0x3040 && code < 0xd7b0 ? 3 : 1;
  }
  return length;
}

/** A box for each element that can show text, in document order. */
export function boxesOf(document: DocumentNode): Box[] {
  const boxes: Box[] = [];
  let open: Box | undefined;
  let offset = 0;
  traverse(
    document,
    (node) => {
      if (node.kind === TEXT && open) {
        const length = lengthOf(node.data);
        open.ownText += length;
        offset += length;
      }
      if (node.kind !== ELEMENT) return node === document ? node : undefined;
      if (hasNoText(node)) return undefined;
      open = new Box(node, open, boxes.length, offset);
      boxes.push(open);
      return node;
    },
    () => {
      if (open === undefined) return;
      open.end = boxes.length;
      if (open.parent) open.parent.hasImage ||= open.hasImage;
      open = open.parent;
    },
  );
  measure(boxes);
  return boxes;
}

function measure(boxes: readonly Box[]): void {
  for (const box of boxes) {
    box.removed ||= box.parent?.removed ?? false;
    box.lineText = box.lineLinks = box.text = box.links = box.prose = 0;
    box.lines = box.linkLines = box.proseLines = 0;
  }
  for (let i = boxes.length - 1; i >= 0; i--) {
    const box = boxes[i] as Box;
    if (box.removed) continue;
    const { block, parent, ownText } = box;
    const links = box.inLink ? ownText : 0;
    block.lineText += ownText;
    block.lineLinks += links;
    box.text += ownText;
    box.links += links;
    if (box.lineText > 0) box.lines++;
    if (box.lineLinks > box.lineText * 0.8) box.linkLines++;
    if (box.isProse) {
      box.prose += box.lineText - box.lineLinks;
      box.proseLines++;
    }
    if (parent === undefined) continue;
    parent.text += box.text;
    parent.links += box.links;
    parent.prose += box.prose;
    parent.lines += box.lines;
    parent.linkLines += box.linkLines;
    parent.proseLines += box.proseLines;
  }
}

/** Marks `unwanted` and all that is inside them as removed, and brings the measurements up to date. */
export function remove(boxes: readonly Box[], unwanted: readonly Box[]): void {
  for (const box of unwanted) box.removed = true;
  if (unwanted.length > 0) measure(boxes);
}

/** The outermost boxes inside `root` that pass `test` and are not removed. */
export function findBoxes(boxes: readonly Box[], root: Box, test: (box: Box) => boolean): Box[] {
  const found: Box[] = [];
  for (let i = root.index + 1; i < root.end; ) {
    const box = boxes[i] as Box;
    const matches = !box.removed && test(box);
    if (matches) found.push(box);
    i = matches || box.removed ? box.end : i + 1;
  }
  return found;
}

export function childBoxes(boxes: readonly Box[], parent: Box): Box[] {
  return findBoxes(boxes, parent, () => true);
}

export function sumOf(boxes: readonly Box[], amountOf: (box: Box) => number): number {
  return boxes.reduce((sum, box) => sum + amountOf(box), 0);
}

/** How much a box says. Labels and links count for a little, so that a page without prose has a weight too. */
export function weightOf(box: Box): number {
  return box.prose + box.text * 0.2;
}
