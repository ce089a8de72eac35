import {
  type Attributes,
  attribute,
  DocumentNode,
  type ElementNode,
  indexOfAttribute,
  MATHML_NS,
  NO_ATTRIBUTES,
  SVG_NS,
} from '../tree/nodes.js';
import { insertForeign } from './foreign.js';
import { Bailout, type OpenElements, type StackEntry } from './open-elements.js';
import {
  DROPS_LINE_FEED,
  IMPLIED,
  ITEM_BOUNDARY,
  LIST,
  MARKER,
  SCOPE,
  SPECIAL,
  type Tag,
  TEMPLATE,
} from './tags.js';

// The standard's "in body" insertion mode. Its "frameset-ok" flag is not tracked, because framesets are left
// to parse5.

const isHeading = (tag: Tag): boolean => tag.rule === 'heading';
const isDefinition = (tag: Tag): boolean => tag.name === 'dd' || tag.name === 'dt';
const isSpecial = (tag: Tag): boolean => (tag.flags & SPECIAL) !== 0;

function closeImplied(tree: OpenElements, except = ''): void {
  while ((tree.top.tag.flags & IMPLIED) !== 0 && tree.top.tag.name !== except) tree.pop();
}

function closeFound(tree: OpenElements, open: StackEntry | undefined): void {
  if (open !== undefined) tree.close(open);
}

function bailOutInTemplate(tree: OpenElements): void {
  if (tree.unordered && tree.find('template', 0)) throw new Bailout('a form or a root tag in a template');
}

export function insertControl(tree: OpenElements, tag: Tag, attrs: Attributes): void {
  const control = tree.insert(tag, attrs);
  if (tree.form === undefined) return;
  tree.document.formOwners ??= new Map();
  tree.document.formOwners.set(control, tree.form.node);
}

/** Opens a form, unless one is open. */
export function insertForm(tree: OpenElements, tag: Tag, attrs: Attributes, inTable: boolean): void {
  bailOutInTemplate(tree);
  if (tree.form !== undefined) return;
  if (!inTable) tree.closeParagraph();
  tree.insert(tag, attrs);
  tree.form = tree.top;
  if (inTable) tree.pop();
}

/** Inserts an element that is allowed in both the head and the body. */
export function insertBare(tree: OpenElements, tag: Tag, attrs: Attributes): void {
  const element = tree.insert(tag, attrs);
  if (tag.name === 'template') {
    element.content = tree.top.target = new DocumentNode();
    tree.unordered = true;
  } else if (tag.name === 'base' && attribute(element, 'href') !== undefined) {
    tree.document.base ??= element;
  }
}

/** A repeated `<html>` or `<body>` adds its attributes to the first. */
export function mergeAttributes(tree: OpenElements, tag: Tag, attrs: Attributes): void {
  bailOutInTemplate(tree);
  const element = tree.find(tag.name, 0)?.node as ElementNode;
  if (element.attrs.length > 256) throw new Bailout('many attributes');
  const isNew = (_: string, i: number): boolean =>
    indexOfAttribute(element.attrs, attrs[i & ~1] as string) < 0;
  element.attrs = element.attrs.concat(attrs.filter(isNew));
}

function startSingle(tree: OpenElements, tag: Tag, attrs: Attributes, selfClosing: boolean): void {
  const { name } = tag;
  if (name === 'html' || name === 'body') mergeAttributes(tree, tag, attrs);
  else if (name === 'form') insertForm(tree, tag, attrs, false);
  else if (name === 'template') insertBare(tree, tag, attrs);
  else if (name === 'hr' || name === 'table') {
    if (name === 'hr' || !tree.document.quirks) tree.closeParagraph();
    tree.insert(tag, attrs);
  } else if (name === 'button') {
    closeFound(tree, tree.find(name, SCOPE));
    tree.reopenFormatting();
    insertControl(tree, tag, attrs);
  } else if (name === 'option' || name === 'optgroup') {
    if (tree.top.tag.name === 'option') tree.pop();
    tree.reopenFormatting();
    tree.insert(tag, attrs);
  } else if (name === 'svg' || name === 'math') {
    tree.reopenFormatting();
    insertForeign(tree, tag, attrs, selfClosing, name === 'svg' ? SVG_NS : MATHML_NS);
  } else if (name !== 'head') {
    if (tree.find('ruby', SCOPE)) closeImplied(tree, name === 'rp' || name === 'rt' ? 'rtc' : '');
    tree.insert(tag, attrs);
  }
}

/**
 * The fast path for common start tags that close and reopen nothing. Returns whether it handled the tag. It
 * is separate from `startInBody` so that V8 optimises a small function early, and a rare tag never
 * deoptimises it.
 */
export function startCommon(tree: OpenElements, tag: Tag, attrs: Attributes): boolean {
  const { rule } = tag;
  const { formatting } = tree;
  const last = formatting[formatting.length - 1] as StackEntry;
  if (rule === 'format') {
    if (last.closed || formatting.length > 3 || tree.findFormatting(tag) > 0) return false;
  } else if (rule === 'ordinary') {
    if (last.closed) return false;
  } else if (
    (rule !== 'block' && rule !== 'paragraph') ||
    tree.top.inParagraph ||
    (tag.flags & DROPS_LINE_FEED) !== 0
  ) {
    return false;
  }
  tree.insert(tag, attrs);
  if (rule === 'format') formatting.push(tree.top);
  return true;
}

export function startInBody(tree: OpenElements, tag: Tag, attrs: Attributes, selfClosing: boolean): void {
  switch (tag.rule) {
    case 'ordinary':
      tree.reopenFormatting();
      break;
    case 'format':
      if (tag.name === 'a' && tree.findFormatting(tag) > 0) endFormatting(tree, tag);
      tree.reopenFormatting();
      tree.insertFormatting(tag, attrs);
      return;
    case 'block':
    case 'paragraph':
      tree.closeParagraph();
      break;
    case 'item':
      closeFound(tree, tree.find(tag.name === 'li' ? 'li' : isDefinition, ITEM_BOUNDARY));
      tree.closeParagraph();
      break;
    case 'heading':
      tree.closeParagraph();
      if (isHeading(tree.top.tag)) tree.pop();
      break;
    case 'inline':
      if (tag.name !== 'textarea') tree.reopenFormatting();
      if (tag.name !== 'input' && tag.name !== 'select' && tag.name !== 'textarea') break;
      insertControl(tree, tag, attrs);
      return;
    case 'bare':
      insertBare(tree, tag, attrs);
      return;
    case 'single':
      startSingle(tree, tag, attrs, selfClosing);
      return;
    default:
      if (tag.rule === 'rare' || tree.top.mode === TEMPLATE) throw new Bailout(`<${tag.name}>`);
      return;
  }
  tree.insert(tag, attrs);
}

/** The standard's "adoption agency algorithm". It bails out if a block would have to be moved. */
function endFormatting(tree: OpenElements, tag: Tag): void {
  const index = tree.findFormatting(tag);
  if (index < 0) {
    closeFound(tree, tree.find(tag.name, SPECIAL));
    return;
  }
  const entry = tree.formatting[index] as StackEntry;
  if (entry !== tree.top && !entry.closed && (tree.find(isSpecial, 0) as StackEntry).depth > entry.depth) {
    throw new Bailout('a formatting element that ends inside a block');
  }
  tree.close(entry);
  if (index === tree.formatting.length - 1) tree.formatting.pop();
  else tree.formatting.splice(index, 1);
}

function endForm(tree: OpenElements): void {
  bailOutInTemplate(tree);
  const { form } = tree;
  tree.form = undefined;
  if (form === undefined || tree.find('form', SCOPE) === undefined) return;
  closeImplied(tree);
  if (tree.top === form) tree.pop();
  else if (!form.closed) {
    // The form leaves the stack, while the elements in it stay open.
    let above = tree.top;
    while (above.below !== form) above = above.below;
    above.below = form.below;
    form.closed = true;
  }
}

export function endTemplate(tree: OpenElements): void {
  const template = tree.find('template', 0);
  if (template !== undefined) tree.closeMarker(template);
}

export function endInBody(tree: OpenElements, tag: Tag): void {
  const { rule, name } = tag;
  if (rule === 'format') endFormatting(tree, tag);
  else if (rule === 'block' || name === 'button') closeFound(tree, tree.find(name, SCOPE));
  else if (rule === 'item') closeFound(tree, tree.find(name, name === 'li' ? SCOPE | LIST : SCOPE));
  else if (rule === 'heading') closeFound(tree, tree.find(isHeading, SCOPE));
  else if (rule === 'paragraph') {
    if (!tree.top.inParagraph) tree.insert(tag, NO_ATTRIBUTES);
    tree.closeParagraph();
  } else if (name === 'form') endForm(tree);
  else if (name === 'template') endTemplate(tree);
  else if (name === 'br') startInBody(tree, tag, NO_ATTRIBUTES, false);
  else if (name === 'body' || name === 'html') tree.after = tree.find('body', SCOPE) ? name : '';
  else if (rule === 'inline' && (tag.flags & MARKER) !== 0) {
    const open = tree.find(name, SCOPE);
    if (open !== undefined) tree.closeMarker(open);
  } else closeFound(tree, tree.find(name, SPECIAL));
}
