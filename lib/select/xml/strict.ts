import type { Element, Node, ProcessingInstruction } from '@xmldom/xmldom';
import { xmldom } from '#deferred';
import { checkAttributes, checkDepth } from '../tree/limits.js';
import {
  append,
  appendText,
  COMMENT,
  CommentNode,
  DocumentNode,
  ELEMENT,
  ElementNode,
  INSTRUCTION,
  InstructionNode,
  type ParentNode,
  TEXT,
} from '../tree/nodes.js';
import { indexDocument } from '../tree/walk.js';

const CDATA = 4;

function parse(text: string, type: 'text/xml' | 'application/xhtml+xml'): Node | undefined {
  const parser = new xmldom.DOMParser({
    locator: false,
    // The default follows XML 1.1, and would turn U+0085 and U+2028 into line feeds.
    normalizeLineEndings: (source) => source.replace(/\r\n?/g, '\n'),
    onError(_level, message) {
      if (!message.includes('replacement character')) throw new Error(message);
    },
  });
  try {
    return parser.parseFromString(text, type);
  } catch {
    return undefined;
  }
}

function copyElement({ tagName, namespaceURI, attributes }: Element): ElementNode {
  checkAttributes(attributes.length);
  const attrs: string[] = [];
  for (const { name, value } of attributes) attrs.push(name, value);
  return new ElementNode(tagName, namespaceURI ?? '', attrs);
}

function copyLeaf(node: Node, parent: ParentNode): void {
  const data = node.nodeValue ?? '';
  if (node.nodeType === COMMENT) append(parent, new CommentNode(data));
  else if (node.nodeType === INSTRUCTION) {
    const { target } = node as ProcessingInstruction;
    if (target !== 'xml') append(parent, new InstructionNode(INSTRUCTION, target, data));
  } else if ((node.nodeType === TEXT || node.nodeType === CDATA) && parent.kind === ELEMENT) {
    appendText(parent, data);
  }
}

/** The tree of a well-formed document, through @xmldom/xmldom; undefined for any other. */
export function buildStrict(text: string, xhtml: boolean): DocumentNode | undefined {
  const dom = parse(text, xhtml ? 'application/xhtml+xml' : 'text/xml');
  if (dom === undefined) return undefined;
  const document = new DocumentNode();
  document.xml = !xhtml;
  const open: Node[] = [];
  let parent: ParentNode = document;
  let node = dom.firstChild;
  while (node !== null || open.length > 0) {
    if (node === null) {
      node = (open.pop() as Node).nextSibling;
      parent = parent.parent as ParentNode;
    } else if (node.nodeType === ELEMENT) {
      const element = copyElement(node as Element);
      append(parent, element);
      parent = element;
      checkDepth(open.push(node));
      node = node.firstChild;
    } else {
      copyLeaf(node, parent);
      node = node.nextSibling;
    }
  }
  return indexDocument(document);
}
