import * as domhandler from 'domhandler';
import type { Warn } from '../../base/warn.js';

export const HTML_NS = 'http://www.w3.org/1999/xhtml';
export const SVG_NS = 'http://www.w3.org/2000/svg';
export const MATHML_NS = 'http://www.w3.org/1998/Math/MathML';

export const ELEMENT = 1;
export const ATTRIBUTE = 2;
export const TEXT = 3;
export const INSTRUCTION = 7;
export const COMMENT = 8;
export const DOCUMENT = 9;
export const DOCTYPE = 10;
export const NAMESPACE = 13;

export type ParentNode = DocumentNode | ElementNode;
export type ChildNode = ElementNode | TextNode | CommentNode | InstructionNode;
export type TreeNode = ParentNode | ChildNode | AttributeNode;

/**
 * Alternating names and values, in source order. Elements without attributes share one list, so never push to
 * it.
 */
export type Attributes = readonly string[];
export const NO_ATTRIBUTES: Attributes = [];

// These classes inherit from domhandler's nodes (see the end of the file), but have their own constructors.
// domhandler's share one base constructor, which V8 cannot specialise. Fields use `declare` so that each is
// assigned only once.

export class DocumentNode {
  readonly kind: typeof DOCUMENT = DOCUMENT;
  readonly parent = null;
  readonly prev = null;
  readonly next = null;
  first: ChildNode | null = null;
  last: ChildNode | null = null;
  /** The position in document order, on every kind of node. */
  order = 0;
  /** Every element in document order, without the contents of templates. */
  elements: ElementNode[] = [];
  /** Whether names are case-sensitive and namespaces count. */
  xml = false;
  /** Whether classes and ids match in any letter case, as on a page without a doctype. */
  quirks = false;
  /** The first `<base href>`. */
  base: ElementNode | undefined = undefined;
  /** The downloaded page that this is the tree of, which resolves its addresses. */
  page: { url: string; urljoin(href: string): string | undefined; warn?: Warn } | undefined = undefined;
  /** For a record that was cut out of a feed: the base URL around it. */
  outerBase: string | undefined = undefined;
  /** The form that was open when each control was parsed, which need not be its ancestor. */
  formOwners: Map<ElementNode, ElementNode> | undefined = undefined;
}

export class ElementNode {
  declare readonly kind: typeof ELEMENT;
  declare parent: ParentNode | null;
  declare prev: ChildNode | null;
  declare next: ChildNode | null;
  declare order: number;
  declare first: ChildNode | null;
  declare last: ChildNode | null;
  /** With its prefix, in XML. */
  declare readonly name: string;
  declare readonly namespace: string;
  declare attrs: Attributes;
  /** What a `<template>` holds. As in a browser, it is outside the tree. */
  declare content?: DocumentNode;

  constructor(name: string, namespace: string, attrs: Attributes) {
    this.kind = ELEMENT;
    this.parent = null;
    this.prev = null;
    this.next = null;
    this.order = 0;
    this.first = null;
    this.last = null;
    this.name = name;
    this.namespace = namespace;
    this.attrs = attrs;
  }
}

export class TextNode {
  declare readonly kind: typeof TEXT;
  declare parent: ParentNode | null;
  declare prev: ChildNode | null;
  declare next: ChildNode | null;
  declare order: number;
  declare private text: string;
  declare private isUndecoded: boolean;

  constructor(data: string) {
    this.kind = TEXT;
    this.parent = null;
    this.prev = null;
    this.next = null;
    this.order = 0;
    this.text = data;
    this.isUndecoded = false;
  }

  /** `latin1` has a character for each byte of UTF-8. Scripts are large and seldom read, so they are decoded on use. */
  static undecoded(latin1: string): TextNode {
    const node = new TextNode(latin1);
    node.isUndecoded = true;
    return node;
  }

  get data(): string {
    if (this.isUndecoded) this.data = Buffer.from(this.text, 'latin1').toString();
    return this.text;
  }

  set data(data: string) {
    this.text = data;
    this.isUndecoded = false;
  }
}

export class CommentNode {
  readonly kind: typeof COMMENT = COMMENT;
  parent: ParentNode | null = null;
  prev: ChildNode | null = null;
  next: ChildNode | null = null;
  order = 0;
  readonly data: string;

  constructor(data: string) {
    this.data = data;
  }
}

/** A processing instruction, or the doctype. */
export class InstructionNode {
  readonly kind: typeof INSTRUCTION | typeof DOCTYPE;
  parent: ParentNode | null = null;
  prev: ChildNode | null = null;
  next: ChildNode | null = null;
  order = 0;
  readonly name: string;
  readonly data: string;
  publicId = '';
  systemId = '';

  constructor(kind: typeof INSTRUCTION | typeof DOCTYPE, name: string, data = '') {
    this.kind = kind;
    this.name = name;
    this.data = data;
  }
}

/**
 * An attribute or a namespace in a query's result. These nodes are created on demand, so compare them by
 * `order`.
 */
export interface AttributeNode {
  readonly kind: typeof ATTRIBUTE | typeof NAMESPACE;
  readonly parent: ElementNode;
  readonly order: number;
  readonly name: string;
  readonly data: string;
}

/** The attribute whose name is at `index` of `attrs`. It sorts after its element and before the first child. */
export function attributeAt(parent: ElementNode, index: number): AttributeNode {
  const { attrs } = parent;
  const order = parent.order + 0.5 + index / (2 * attrs.length);
  return { kind: ATTRIBUTE, parent, order, name: attrs[index] as string, data: attrs[index + 1] as string };
}

/** Where `name` is in `attrs`, or -1. */
export function indexOfAttribute(attrs: Attributes, name: string): number {
  for (let i = 0; i < attrs.length; i += 2) if (attrs[i] === name) return i;
  return -1;
}

export function attribute({ attrs }: ElementNode, name: string): string | undefined {
  for (let i = 0; i < attrs.length; i += 2) if (attrs[i] === name) return attrs[i + 1];
  return undefined;
}

/** Compares the lengths first, because pages have thousands of SVG elements and few of them match. */
export function equalsLowerCase(name: string, lower: string): boolean {
  return name.length === lower.length && name.toLowerCase() === lower;
}

/** An attribute by name, in any letter case unless the document is XML. */
export function attributeOf(element: ElementNode, name: string, xml: boolean): AttributeNode | undefined {
  const { attrs } = element;
  let index = indexOfAttribute(attrs, name);
  if (index < 0 && !xml) {
    const lower = name.toLowerCase();
    if (element.namespace === HTML_NS) index = indexOfAttribute(attrs, lower);
    else index = attrs.findIndex((other, i) => i % 2 === 0 && equalsLowerCase(other, lower));
  }
  return index < 0 ? undefined : attributeAt(element, index);
}

export function append(parent: ParentNode, node: ChildNode): void {
  const { last } = parent;
  node.parent = parent;
  node.prev = last;
  if (last === null) parent.first = node;
  else last.next = node;
  parent.last = node;
}

/** Appends text, joined to the text before it if there is any. */
export function appendText(parent: ParentNode, data: string): void {
  if (parent.last?.kind === TEXT) parent.last.data += data;
  else if (data !== '') append(parent, new TextNode(data));
}

const childLists = new WeakMap<ParentNode, ChildNode[]>();

/** The children of a node in a finished tree, as an array. */
export function childrenOf(parent: ParentNode): ChildNode[] {
  let children = childLists.get(parent);
  if (children === undefined) {
    children = [];
    for (let child = parent.first; child !== null; child = child.next) children.push(child);
    childLists.set(parent, children);
  }
  return children;
}

const children: PropertyDescriptor = {
  get(this: ParentNode) {
    return childrenOf(this);
  },
};
const attribs: PropertyDescriptor = {
  get(this: ElementNode) {
    return Object.fromEntries(this.attrs.flatMap((name, i, all) => (i % 2 ? [] : [[name, all[i + 1]]])));
  },
};
for (const [own, base, type, fields] of [
  [DocumentNode, domhandler.Document, 'root', { children }],
  [ElementNode, domhandler.Element, 'tag', { children, attribs }],
  [TextNode, domhandler.Text, 'text', {}],
  [CommentNode, domhandler.Comment, 'comment', {}],
  [InstructionNode, domhandler.ProcessingInstruction, 'directive', {}],
] as const) {
  Object.setPrototypeOf(own.prototype, base.prototype);
  Object.defineProperties(own.prototype, { type: { value: type }, ...fields });
}
