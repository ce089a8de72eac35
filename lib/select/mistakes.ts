// Warnings about calls on a selection that give a result, but probably not the one that was meant.
import { warnWithoutRun } from '../base/warn.js';
import { type DocumentNode, ELEMENT, type TreeNode } from './tree/nodes.js';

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

function warn(document: DocumentNode, key: string, message: string): void {
  (document.page?.warn ?? warnWithoutRun)(key, message);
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
