import { type Attributes, indexOfAttribute, NO_ATTRIBUTES } from '../tree/nodes.js';
import { endInBody, insertBare, insertControl, insertForm, startInBody } from './in-body.js';
import { Bailout, type OpenElements, type StackEntry } from './open-elements.js';
import { CAPTION, CELL, COLUMNS, ROW, SECTION, TABLE, type Tag, tagNamed } from './tags.js';

// The standard's modes for tables and <select>. Content that it would move out of a table is left to parse5.

const [TBODY, TR, COLGROUP] = ['tbody', 'tr', 'colgroup'].map(tagNamed) as [Tag, Tag, Tag];
const endsCell = (tag: Tag): boolean => tag.mode === CELL || tag.mode === CAPTION;

function closeCell(tree: OpenElements): void {
  tree.closeMarker(tree.find(endsCell, 0) as StackEntry);
}

/**
 * Inserts a table part such as a row or a cell. It first closes and opens elements until the right parent is
 * current.
 */
function startPart(tree: OpenElements, tag: Tag, attrs: Attributes): void {
  if (tree.top.mode === CELL || tree.top.mode === CAPTION) closeCell(tree);
  const parentMode =
    tag.mode === CELL ? ROW : tag.mode === ROW ? SECTION : tag.name === 'col' ? COLUMNS : TABLE;
  while (tree.top.mode !== parentMode) {
    const { mode } = tree.top;
    if (mode === TABLE) tree.insert(parentMode === COLUMNS ? COLGROUP : TBODY, NO_ATTRIBUTES);
    else if (mode === SECTION && parentMode === ROW) tree.insert(TR, NO_ATTRIBUTES);
    else tree.pop();
  }
  tree.insert(tag, attrs);
}

function isHidden(attrs: Attributes): boolean {
  const index = indexOfAttribute(attrs, 'type');
  return index >= 0 && attrs[index + 1]?.toLowerCase() === 'hidden';
}

export function startInTable(tree: OpenElements, tag: Tag, attrs: Attributes, selfClosing: boolean): void {
  const { mode } = tree.top;
  const { name } = tag;
  if (tag.rule === 'table-part') startPart(tree, tag, attrs);
  else if (mode === CELL || mode === CAPTION) startInBody(tree, tag, attrs, selfClosing);
  else if (mode === COLUMNS) throw new Bailout('content in a column group');
  else if (name === 'script' || name === 'style' || name === 'template') insertBare(tree, tag, attrs);
  else if (name === 'form') insertForm(tree, tag, attrs, true);
  else if (name === 'input' && isHidden(attrs)) insertControl(tree, tag, attrs);
  else throw new Bailout('content between the cells of a table');
}

export function endInTable(tree: OpenElements, tag: Tag): void {
  const { name, rule } = tag;
  if (tree.top.mode === COLUMNS && name !== 'col' && name !== 'colgroup' && name !== 'template') tree.pop();
  const { mode } = tree.top;
  const inCell = mode === CELL || mode === CAPTION;
  if (rule === 'table-part' || name === 'table') {
    const open =
      tree.top.tag === tag
        ? tree.top
        : (tree.find((each) => each === tag || each.mode === TABLE, 0) as StackEntry);
    if (open.tag === tag) {
      if (inCell) closeCell(tree);
      tree.close(open);
    } else if (mode === ROW && tag.mode === SECTION)
      throw new Bailout('the end tag of another table section');
  } else if (!inCell && (name === 'p' || name === 'br' || rule === 'format')) {
    if (rule !== 'format' || tree.findFormatting(tag) > 0)
      throw new Bailout('content between the cells of a table');
  } else if (name !== 'body' && name !== 'html') endInBody(tree, tag);
}

export function startInSelect(tree: OpenElements, tag: Tag, attrs: Attributes): void {
  const { name } = tag;
  if (name !== 'option' && name !== 'optgroup' && name !== 'hr') throw new Bailout('content in <select>');
  if (tree.top.tag.name === 'option') tree.pop();
  if (name !== 'option' && tree.top.tag.name === 'optgroup') tree.pop();
  tree.insert(tag, attrs);
}

export function endInSelect(tree: OpenElements, tag: Tag): void {
  const { name } = tag;
  if (name === 'select') tree.close(tree.find(name, 0) as StackEntry);
  else if (name !== 'option' && name !== 'optgroup') throw new Bailout('content in <select>');
  else if (tree.top.tag === tag) tree.pop();
  else if (tree.top.below.tag === tag && tree.top.tag.name === 'option') tree.close(tree.top.below);
}
