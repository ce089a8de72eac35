import type { Selection } from '../select/selection.js';
import { attribute, ELEMENT, type ElementNode } from '../select/tree/nodes.js';
import { textContent } from '../select/tree/text.js';
import { parentElement, previousElement } from '../select/tree/walk.js';

/**
 * A selector for an element, in CSS and in XPath. `css` is absent if it uses a label's text, which only XPath
 * can.
 */
export interface Proposal {
  css?: string;
  xpath: string;
}

/** Attributes that describe an element's meaning, and so are likely to survive a redesign. */
const SEMANTIC_ATTRIBUTES: readonly string[] = [
  'itemprop',
  'data-testid',
  'data-test',
  'property',
  'name',
  'rel',
];
/** Names that a build tool generated, or that contain a record's number. */
const GENERATED_NAME: RegExp =
  /\d{2}|\d[a-zA-Z]+\d|^(css|sc|jsx|svelte|ng|emotion)-|^_|__(?=[\w-]*[\dA-Z_])[\w-]{5}$/;
/** Classes that describe appearance or a temporary state. */
const PRESENTATIONAL_CLASS: RegExp =
  /^(active|selected|current|first|last|odd|even|clearfix|flex|grid|block|hidden|[mp][trblxy]?-(?![a-z]{3,}__).*|([wh]|col|text|bg|font|is|has|d|gap|flex|items|justify|float|pull)-.*)$/;

function isStable(name: string | undefined): name is string {
  return /^[a-z][\w-]*$/i.test(name ?? '') && !GENERATED_NAME.test(name as string);
}

export function tagOf({ name }: ElementNode): Required<Proposal> {
  if (/^[a-z][\w-]*$/i.test(name)) return { css: name, xpath: name };
  return { css: '*', xpath: /['"]/.test(name) ? '*' : `*[name()="${name}"]` };
}

/** Selectors that identify an element by its own id, attributes or classes, best first. */
export function ownSelectors(element: ElementNode): Required<Proposal>[] {
  const tag = tagOf(element);
  const id = attribute(element, 'id');
  const written = attribute(element, 'class') ?? '';
  const classes = written.split(/\s+/).filter((name) => isStable(name) && !PRESENTATIONAL_CLASS.test(name));
  const names = isStable(id) ? [{ css: `#${id}`, xpath: `${tag.xpath}[@id="${id}"]` }] : [];
  for (const name of SEMANTIC_ATTRIBUTES) {
    const value = attribute(element, name) ?? '';
    if (!/^[a-z][\w:.-]*$/i.test(value) || GENERATED_NAME.test(value)) continue;
    names.push({ css: `${tag.css}[${name}="${value}"]`, xpath: `${tag.xpath}[@${name}="${value}"]` });
  }
  for (const name of classes.slice(0, 4)) {
    const test =
      written === name
        ? `@class="${name}"`
        : `contains(concat(" ", normalize-space(@class), " "), " ${name} ")`;
    names.push({ css: `${tag.css}.${name}`, xpath: `${tag.xpath}[${test}]` });
  }
  return names;
}

/** Selects a value by the label before it, as in a table of specifications. */
function byLabel(element: ElementNode): Proposal | undefined {
  let below = '';
  for (let at: ElementNode | null = element, up = 0; at && up < 3; at = parentElement(at), up++) {
    const label = previousElement(at);
    const text = label
      ? textContent(label)
          .replace(/[ \t\r\n]+/g, ' ')
          .replace(/^ | $/g, '')
      : '';
    const isLabel = /^(th|dt|label)$/.test(label?.name ?? '') || text.endsWith(':');
    if (label && isLabel && /^[^"\\\p{Cc}]{1,40}$/u.test(text)) {
      const step = `${tagOf(label).xpath}[normalize-space()="${text}"]`;
      return { xpath: `//${step}/following-sibling::${tagOf(at).xpath}[1]${below}` };
    }
    below = `/${tagOf(at).xpath}${below}`;
  }
  return undefined;
}

/** The element's best selector. Its position is added if a sibling with the same tag also matches. */
export function withPosition(element: ElementNode): Required<Proposal> {
  const tag = tagOf(element);
  const name = ownSelectors(element)[0] ?? tag;
  const sameTag: ElementNode[] = [];
  for (let node = element.parent?.first; node; node = node.next) {
    if (node.kind === ELEMENT && node.name === element.name) sameTag.push(node);
  }
  const alsoMatches = (each: ElementNode): boolean =>
    each !== element && (name.css === tag.css || ownSelectors(each).some(({ css }) => css === name.css));
  if (!sameTag.some(alsoMatches)) return name;
  const position = sameTag.indexOf(element) + 1;
  return {
    css: `${name.css}:nth-of-type(${position})`,
    xpath: name.xpath.replace(tag.xpath, `$&[${position}]`),
  };
}

/** Candidate selectors without positions, and with positions. Each list goes from short to long. */
function candidates(element: ElementNode): [named: Required<Proposal>[], positional: Required<Proposal>[]] {
  const own = ownSelectors(element);
  const tag = tagOf(element);
  const steps = own.length > 0 ? own : [tag];
  const standalone =
    own.length > 0 || !/^(div|span|a|p|li|td|b|i|em|strong|img)$/.test(element.name) ? steps : [];
  const named = standalone.map(({ css, xpath }) => ({ css, xpath: `//${xpath}` }));
  const positional: Required<Proposal>[] = [];
  let tail = withPosition(element);
  for (
    let ancestor = parentElement(element), up = 0;
    ancestor && up < 12;
    ancestor = parentElement(ancestor), up++
  ) {
    for (const context of ownSelectors(ancestor).slice(0, 2)) {
      const step = steps[0] as Required<Proposal>;
      named.push({ css: `${context.css} ${step.css}`, xpath: `//${context.xpath}//${step.xpath}` });
    }
    const step = withPosition(ancestor);
    tail = { css: `${step.css} > ${tail.css}`, xpath: `${step.xpath}/${tail.xpath}` };
    positional.push({ css: tail.css, xpath: `//${tail.xpath}` });
  }
  return [named.length > 0 ? named : [{ css: tag.css, xpath: `//${tag.xpath}` }], positional];
}

/** The best selector for an element and similar ones. If it has several matches, a unique selector is added. */
export function proposeSelectors(element: ElementNode, root: Selection): Proposal[] {
  const isUnique = ({ css, xpath }: Proposal): boolean =>
    (css ? root.css(css) : root.xpath(xpath)).length === 1;
  const [named, positional] = candidates(element);
  const best = named[0] as Proposal;
  const label = byLabel(element);
  if (isUnique(best) || (label && isUnique(label))) return label ? [label, best] : [best];
  const unique = [...named, ...positional].find(isUnique);
  return [label, best, unique].filter((path) => path !== undefined);
}
