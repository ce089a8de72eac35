import { didYouMean } from '../../base/nearest.js';

const PSEUDO_CLASSES =
  `has not is where contains icontains empty root scope checked disabled enabled first-child
  last-child only-child first-of-type last-of-type only-of-type nth-child nth-last-child nth-of-type
  nth-last-of-type lang any-link`.split(/\s+/);

/** The selector with its strings and escapes blanked, so that a search sees only syntax. */
function syntaxOf(selector: string): string {
  return selector.replace(/\\.|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/gs, (part) => '_'.repeat(part.length));
}

function unclosedBracket(syntax: string): number {
  const open: number[] = [];
  for (const { 0: bracket, index } of syntax.matchAll(/[()[\]]/g)) {
    if (bracket === '(' || bracket === '[') open.push(index);
    else if (syntax[open.at(-1) ?? -1] === (bracket === ')' ? '(' : '[')) open.pop();
  }
  return open.at(-1) ?? -1;
}

function positionOf(selector: string, message: string): number {
  const syntax = syntaxOf(selector).toLowerCase();
  const rest = /^(?:Unmatched selector: |Expected name, found )(.*)/s.exec(message)?.[1];
  if (rest !== undefined) return selector.length - rest.length;
  if (message.startsWith('Attribute value')) return syntax.search(/["']/);
  if (message.includes('successive')) return syntax.search(/(?<=[>+~<]\s*)[>+~<]/);
  if (message.startsWith('Empty sub')) return syntax.search(/(?<=^\s*|[,(]\s*)[,)]|,\s*$/);
  if (message.includes('after the combinator')) return syntax.search(/[>+~<]\s*(?:,|$)/);
  if (message.startsWith('n-th rule')) return syntax.lastIndexOf(':nth-');
  const unclosed = unclosedBracket(syntax);
  if (unclosed >= 0) return unclosed;
  if (/Attribute selector|Expected `=`/.test(message)) {
    return syntax.search(/\[(?!\s*[\w|:*-]+\s*(?:[~|^$*!]?=\s*[^\s\]]*\s*[is]?\s*)?\])/);
  }
  const pseudo = /::?[\w-]+/.exec(message)?.[0];
  return pseudo === undefined ? -1 : syntax.search(new RegExp(`${pseudo}(?![\\w-])`));
}

/** Derives a position and a reason from an error message of css-what or css-select, which report no position. */
export function explain(selector: string, message: string): { position: number; reason: string } {
  const position = Math.max(positionOf(selector, message), 0);
  const unknown = /^Unknown pseudo-class :([\w-]+)/.exec(message)?.[1];
  let reason = `${message.replace(/\.$/, '')}.`;
  if (message.startsWith('Unmatched selector')) reason = `Unexpected ${JSON.stringify(selector[position])}.`;
  if (message.startsWith('Expected name')) reason = 'Expected a name.';
  if (unknown === 'attr') reason += ' Write ::attr(name), with two colons.';
  else if (/^(?:eq|first|last)$/.test(unknown ?? ''))
    reason += ' For one of the matches, write css(selector).at(index). The last is at(-1).';
  else if (unknown !== undefined) reason += didYouMean(unknown, PSEUDO_CLASSES);
  if (/^\s*\(?\.?\/|\[@|\/@/.test(syntaxOf(selector)))
    reason += ' It looks like XPath. Use xpath() for that.';
  else if (selector[position] === '@') reason += ' For an attribute, write ::attr(name).';
  return { position, reason };
}
