import type { html, Parser, Token, TreeAdapter, TreeAdapterTypeMap } from 'parse5';
import { parse5 } from '#deferred';
import { isControl } from '../forms/controls.js';
import { checkAttributes, checkDepth, tooComplex } from '../tree/limits.js';
import {
  append,
  appendText,
  type ChildNode,
  COMMENT,
  CommentNode,
  DOCTYPE,
  DocumentNode,
  ELEMENT,
  ElementNode,
  InstructionNode,
  type ParentNode,
  TEXT,
  TextNode,
} from '../tree/nodes.js';
import { words } from '../tree/text.js';
import { indexDocument } from '../tree/walk.js';

type Types = TreeAdapterTypeMap<
  ParentNode | ChildNode,
  ParentNode,
  ChildNode,
  DocumentNode,
  DocumentNode,
  ElementNode,
  CommentNode,
  TextNode,
  ElementNode,
  InstructionNode
>;

const FORMATTING = words('a b big code em font i nobr s small strike strong tt u');
/** Limits the comparisons of new formatting elements with open ones to about a second. */
const MAX_STEPS = 200_000_000;

function insertBefore(parent: ParentNode, node: ChildNode, next: ChildNode): void {
  node.parent = parent;
  node.prev = next.prev;
  node.next = next;
  if (next.prev === null) parent.first = node;
  else next.prev.next = node;
  next.prev = node;
}

function detachNode(node: ChildNode): void {
  const { parent, prev, next } = node;
  if (parent === null) return;
  if (prev === null) parent.first = next;
  else prev.next = next;
  if (next === null) parent.last = prev;
  else next.prev = prev;
  node.parent = node.prev = node.next = null;
}

function flatten(attrs: Token.Attribute[]): string[] {
  checkAttributes(attrs.length);
  const flat: string[] = [];
  for (const { prefix, name, value } of attrs) flat.push(prefix ? `${prefix}:${name}` : name, value);
  return flat;
}

/** Lets parse5 build our nodes. `spend` is called with the size of each new element. */
function adapterFor(document: DocumentNode, spend: (size: number) => void): TreeAdapter<Types> {
  const { QUIRKS, NO_QUIRKS } = parse5.html.DOCUMENT_MODE;
  const adopted = new Map<ElementNode, Set<string>>();
  return {
    createDocument: () => document,
    createDocumentFragment: () => new DocumentNode(),
    createCommentNode: (data) => new CommentNode(data),
    createTextNode: (data) => new TextNode(data),
    createElement(name, namespace, attrs) {
      spend(1 + attrs.length);
      return new ElementNode(name, namespace, flatten(attrs));
    },
    onElementCreated(element, { formElement, isInTemplate }) {
      if (formElement === null || isInTemplate || !isControl(element)) return;
      document.formOwners ??= new Map();
      document.formOwners.set(element, formElement);
    },
    appendChild: append,
    insertBefore,
    detachNode,
    insertText: appendText,
    insertTextBefore(parent, text, next) {
      if (next.prev?.kind === TEXT) next.prev.data += text;
      else insertBefore(parent, new TextNode(text), next);
    },
    adoptAttributes(element, attrs) {
      const names = adopted.get(element) ?? new Set(element.attrs.filter((_, i) => i % 2 === 0));
      adopted.set(element, names);
      const fresh = attrs.filter(({ name }) => !names.has(name) && names.add(name));
      checkAttributes(names.size);
      if (fresh.length > 0) element.attrs = element.attrs.concat(flatten(fresh));
    },
    setTemplateContent(template, content) {
      template.content = content;
    },
    getTemplateContent: (template) => template.content as DocumentNode,
    setDocumentType(_document, name, publicId, systemId) {
      append(document, Object.assign(new InstructionNode(DOCTYPE, name), { publicId, systemId }));
    },
    setDocumentMode(_document, mode) {
      document.quirks = mode === QUIRKS;
    },
    getDocumentMode: () => (document.quirks ? QUIRKS : NO_QUIRKS),
    getFirstChild: (parent) => parent.first,
    getChildNodes(parent) {
      const children: ChildNode[] = [];
      for (let child = parent.first; child !== null; child = child.next) children.push(child);
      return children;
    },
    getParentNode: (node) => node.parent,
    getAttrList: ({ attrs }) =>
      attrs.flatMap((name, i) => (i % 2 ? [] : [{ name, value: attrs[i + 1] as string }])),
    getTagName: (element) => element.name,
    getNamespaceURI: (element) => element.namespace as html.NS,
    getTextNodeContent: (node) => node.data,
    getCommentNodeContent: (node) => node.data,
    getDocumentTypeNodeName: (node) => node.name,
    getDocumentTypeNodePublicId: (node) => node.publicId,
    getDocumentTypeNodeSystemId: (node) => node.systemId,
    isTextNode: (node) => node.kind === TEXT,
    isCommentNode: (node) => node.kind === COMMENT,
    isDocumentTypeNode: (node): node is InstructionNode => node.kind === DOCTYPE,
    isElementNode: (node) => node.kind === ELEMENT,
    getNodeSourceCodeLocation: () => undefined,
    setNodeSourceCodeLocation() {},
    updateNodeSourceCodeLocation() {},
  };
}

/**
 * Parts of the standard's algorithm are quadratic in the depth, so this parser counts their steps and
 * enforces a limit.
 */
function defineBoundedParser(): typeof Parser<Types> {
  return class extends parse5.Parser<Types> {
    #steps = 0;

    override onStartTag(token: Token.TagToken): void {
      super.onStartTag(token);
      const depth = this.openElements.stackTop + 1;
      checkDepth(depth);
      if (FORMATTING.has(token.tagName)) this.#steps += depth;
      if (this.#steps > MAX_STEPS) throw tooComplex('has too many formatting elements at too great a depth');
    }
  };
}

/** Defined on first use, because that runs parse5's module. */
let BoundedParser: typeof Parser<Types> | undefined;

/** Builds the tree with parse5, which implements all of the HTML standard's error recovery. */
export function buildStandard(text: string): DocumentNode {
  // Unclosed formatting elements are copied into every later paragraph, which can square a page's size.
  let budget = text.length + 1_000_000;
  const treeAdapter = adapterFor(new DocumentNode(), (size) => {
    budget -= size;
    if (budget < 0) throw tooComplex('reopens too many unclosed formatting elements');
  });
  BoundedParser ??= defineBoundedParser();
  return indexDocument(BoundedParser.parse(text, { treeAdapter, scriptingEnabled: false }));
}
