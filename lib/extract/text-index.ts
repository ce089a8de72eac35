import { type DocumentNode, ELEMENT, type ElementNode, TEXT, type TreeNode } from '../select/tree/nodes.js';
import { BLOCK_ELEMENTS, detach, HIDDEN_ELEMENTS } from '../select/tree/text.js';
import { isParent, lastWithin, traverse } from '../select/tree/walk.js';

/**
 * The readable text of a document as one string, with each node's range in it. The text of any element then takes
 * constant time, so rules that look at many nested elements stay linear.
 */
export class TextIndex {
  /** White space is collapsed, and blocks are separated by a space. */
  readonly text: string;
  readonly #starts: Uint32Array;
  readonly #ends: Uint32Array;
  /** How many more characters `copy` may copy. */
  #copyBudget: number;

  constructor(document: DocumentNode) {
    const size = lastWithin(document).order + 1;
    const [starts, ends] = [new Uint32Array(size), new Uint32Array(size)];
    let text = '';
    let afterSpace = true;
    const add = (part: string): void => {
      const added = afterSpace && part[0] === ' ' ? part.slice(1) : part;
      if (added === '') return;
      text += added;
      afterSpace = added.endsWith(' ');
    };
    const leave = (node: TreeNode): void => {
      ends[node.order] = text.length;
      if (node.kind === ELEMENT && BLOCK_ELEMENTS.has(node.name)) add(' ');
    };
    traverse(
      document,
      (node) => {
        if (node.kind === ELEMENT && BLOCK_ELEMENTS.has(node.name)) add(' ');
        starts[node.order] = text.length;
        if (node.kind === TEXT) add(node.data.replace(/\s{2,}|[^\S ]/g, ' '));
        if (isParent(node) && !(node.kind === ELEMENT && HIDDEN_ELEMENTS.has(node.name))) return node;
        leave(node);
        return undefined;
      },
      leave,
    );
    this.text = text;
    this.#starts = starts;
    this.#ends = ends;
    this.#copyBudget = 4 * text.length;
  }

  /** Where the node's text starts in `text`. */
  start(node: TreeNode): number {
    return this.#starts[node.order] ?? 0;
  }

  end(node: TreeNode): number {
    return this.#ends[node.order] ?? 0;
  }

  length(node: TreeNode): number {
    return this.end(node) - this.start(node);
  }

  /** The node's text. It is a slice that keeps the whole text in memory, so use `copy` for a result. */
  of(node: TreeNode): string {
    return this.text.slice(this.start(node), this.end(node)).trim();
  }

  /** The node's text as a string of its own. Deeply nested elements repeat the same text, and so get slices. */
  copy(element: ElementNode): string {
    const text = this.of(element);
    this.#copyBudget -= text.length;
    return this.#copyBudget >= 0 || text.length < 100 ? detach(text) : text;
  }
}

const indexes = new WeakMap<DocumentNode, TextIndex>();

/** The document's index, which is built on first use. */
export function textIndexOf(document: DocumentNode): TextIndex {
  const index = indexes.get(document) ?? new TextIndex(document);
  indexes.set(document, index);
  return index;
}
