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
  /** The nearest box, this one included, that starts a new line. */
  readonly block: Box;
  readonly inLink: boolean;
  /** The length of the text nodes directly inside the element. */
  ownText = 0;
  /** For a block: the length of the text in its own lines, and how much of that is in links. */
  lineText = 0;
  lineLinks = 0;
  /** Totals for the subtree without its removed parts. Prose is the text of lines that read as sentences. */
  text = 0;
  links = 0;
  prose = 0;
  removed = false;

  constructor(element: ElementNode, parent: Box | undefined, index: number) {
    this.element = element;
    this.parent = parent;
    this.index = index;
    this.block = parent === undefined || BLOCK_ELEMENTS.has(element.name) ? this : parent.block;
    this.inLink = parent?.inLink || (element.name === 'a' && attribute(element, 'href') !== undefined);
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
  traverse(
    document,
    (node) => {
      if (node.kind === TEXT && open) open.ownText += lengthOf(node.data);
      if (node.kind !== ELEMENT) return node === document ? node : undefined;
      if (hasNoText(node)) return undefined;
      open = new Box(node, open, boxes.length);
      boxes.push(open);
      return node;
    },
    () => {
      if (open) open.end = boxes.length;
      open = open?.parent;
    },
  );
  return boxes;
}

/** A line shorter than this is a label, and not prose. */
const MIN_PROSE = 50;

/** Computes the totals again, and marks all that is inside a removed box as removed. */
export function measure(boxes: readonly Box[]): void {
  for (const box of boxes) {
    box.removed ||= box.parent?.removed ?? false;
    box.lineText = box.lineLinks = box.text = box.links = box.prose = 0;
  }
  for (let i = boxes.length - 1; i >= 0; i--) {
    const box = boxes[i] as Box;
    if (box.removed) continue;
    const links = box.inLink ? box.ownText : 0;
    box.block.lineText += box.ownText;
    box.block.lineLinks += links;
    box.text += box.ownText;
    box.links += links;
    if (box.lineText - box.lineLinks >= MIN_PROSE) box.prose += box.lineText - box.lineLinks;
    if (box.parent === undefined) continue;
    box.parent.text += box.text;
    box.parent.links += box.links;
    box.parent.prose += box.prose;
  }
}
