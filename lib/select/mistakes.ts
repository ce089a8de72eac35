// Warnings about calls on a selection that give a result, but probably not the one that was meant.
import { type Warn, warnWithoutRun } from '../base/warn.js';
import { requireCall, warnOnRead } from './missing-members.js';
import { DOCUMENT, type DocumentNode, ELEMENT, type TreeNode } from './tree/nodes.js';

const FOR_EXTRA_ARGUMENT = {
  css: 'To search inside a match, write match.css(selector).',
  xpath: 'Pass all variables in one object: xpath(expression, { name: value }).',
  get: "For a default, write get() ?? 'n/a'. For another match, write at(index).get().",
  getAll: 'To change each value, write getAll().map(fn).',
  re: 'For the first result, write re(pattern)[0]. Flags belong in the pattern: /text/i.',
  attr: "For a default, write attr(name) ?? 'n/a'. A selection cannot change the page.",
  text: "For a default, write text() || 'n/a'. For a part of the match, write css(selector).text().",
  markdown: 'For a part of the match, write css(selector).markdown().',
} as const;

function warnOf(document: DocumentNode): Warn {
  return document.page?.warn ?? warnWithoutRun;
}

function warn(document: DocumentNode, key: string, message: string): void {
  warnOf(document)(key, message);
}

/** Explains the properties of arrays and DOM elements that a selection lacks, and its methods without their `()`. */
export function explainSelectionMembers(prototype: { readonly document: DocumentNode }): void {
  warnOnRead(prototype, 'selection', ({ document }) => warnOf(document), {
    0: 'selection.at(index)',
    href: "selection.attr('href')",
    src: "selection.attr('src')",
    textContent: 'selection.text()',
    innerText: 'selection.text()',
    innerHTML: 'selection.get()',
    outerHTML: 'selection.get()',
  });
  requireCall(prototype, { text: [], get: [], getAll: [], markdown: [], attr: [] });
}

/** `:text` is valid, and matches the text fields of a form. */
export function checkTextPseudo(document: DocumentNode, selector: string): void {
  if (
    !selector.endsWith(':text') ||
    selector.endsWith('::text') ||
    /(?:^|input|form\S* ):text$/.test(selector)
  )
    return;
  const advice = `For the text of an element, write css('${selector.slice(0, -4)}:text'), with two colons.`;
  warn(document, 'single colon', `":text" matches only the text fields of a form. ${advice}`);
}

/** Explains why an expression found nothing, if it is a CSS selector such as `h1` or `div.price`. */
export function checkEmptyXPath(
  document: DocumentNode,
  from: TreeNode | undefined,
  expression: string,
): void {
  if (from?.kind !== DOCUMENT || document.xml || !/^(?!html$)[a-z][\w.-]*$/.test(expression)) return;
  const advice = `For a CSS selector, write css('${expression}'). In XPath, start with "//".`;
  warn(document, 'css in xpath', `xpath('${expression}') looks only at the root element. ${advice}`);
}

/** Explains why `table()` found no rows, if the selection is a `<dl>` or a part of a table. */
export function checkEmptyTable(document: DocumentNode, from: TreeNode | undefined): void {
  if (from?.kind !== ELEMENT) return;
  if (from.name === 'dl') warn(document, 'table of dl', 'To read a <dl>, write table({ pairs: true }).');
  else if (/^t(?:body|head|r)$/.test(from.name))
    warn(document, 'table of rows', `table() got a <${from.name}>, and found no rows. Select its <table>.`);
}

export function warnExtraArgument(document: DocumentNode, method: keyof typeof FOR_EXTRA_ARGUMENT): void {
  const message = `${method}() got an extra argument, which is ignored. ${FOR_EXTRA_ARGUMENT[method]}`;
  warn(document, `extra argument ${method}`, message);
}

export function warnSelectionAsString(document: DocumentNode): void {
  const advice = `Write selection.text(), selection.get() or selection.attr(name) to say which value you mean.`;
  warn(
    document,
    'selection as string',
    `A selection was used as a string, so its text() was taken. ${advice}`,
  );
}

/** From an element, `//a` searches the whole page. In a loop over rows, every row then gets the values of the first. */
export function checkRelativeXPath(
  document: DocumentNode,
  from: TreeNode | undefined,
  expression: string,
): void {
  if (from?.kind !== ELEMENT || !expression.startsWith('//')) return;
  document.page?.warn?.(
    'absolute xpath',
    `xpath('${expression}') searches the whole page, although it is called on a match. ` +
      `To search inside the match, write xpath('.${expression}'). For the whole page, call response.xpath().`,
  );
}
