import type { Selection } from '../select/selection.js';
import { attribute, ELEMENT, type ElementNode } from '../select/tree/nodes.js';
import { textContent } from '../select/tree/text.js';
import { parentElement, previousElement } from '../select/tree/walk.js';

/** One way to reach an element, in both languages. Only XPath can go by a label's text. */
export interface Path {
  css?: string;
  xpath: string;
}

/** Attributes that say what an element means, and so outlive a redesign. */
const MEANINGFUL: readonly string[] = ['itemprop', 'data-testid', 'data-test', 'property', 'name', 'rel'];
/** Names that a build tool made up, or that hold a record's number. */
const GENERATED: RegExp =
  /\d{2}|\d[a-z]+\d|^(css|sc|jsx|svelte|ng|emotion)-|^_|__(?=[\w-]*[\dA-Z])[\w-]{5}$/i;
/** Classes that tell of looks or of a passing state. */
const INCIDENTAL: RegExp =
  /^(active|selected|current|first|last|odd|even|clearfix|flex|grid|block|hidden|([mp][trblxy]?|[wh]|col|text|bg|font|is|has|d|gap|flex|items|justify|float|pull)-.*)$/;

function isStable(name: string | undefined): name is string {
  return /^[a-z][\w-]*$/i.test(name ?? '') && !GENERATED.test(name as string);
}

function tagOf({ name }: ElementNode): Required<Path> {
  if (/^[a-z][\w-]*$/i.test(name)) return { css: name, xpath: name };
  return { css: '*', xpath: /['"]/.test(name) ? '*' : `*[name()="${name}"]` };
}

/** The ways to name an element by itself, best first. */
function namesOf(element: ElementNode): Required<Path>[] {
  const tag = tagOf(element);
  const id = attribute(element, 'id');
  const written = attribute(element, 'class') ?? '';
  const classes = written.split(/\s+/).filter((name) => isStable(name) && !INCIDENTAL.test(name));
  const names = isStable(id) ? [{ css: `#${id}`, xpath: `${tag.xpath}[@id="${id}"]` }] : [];
  for (const name of MEANINGFUL) {
    const value = attribute(element, name) ?? '';
    if (!/^[a-z][\w:.-]*$/i.test(value) || GENERATED.test(value)) continue;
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

/** A value that stands after its label, as in a table of facts, is best found by that label. */
function byLabel(element: ElementNode): Path | undefined {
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

/** The element's best name, with its place among the siblings of its tag where some of them share that name. */
function placed(element: ElementNode): Required<Path> {
  const tag = tagOf(element);
  const name = namesOf(element)[0] ?? tag;
  const alike: ElementNode[] = [];
  for (let node = element.parent?.first; node; node = node.next) {
    if (node.kind === ELEMENT && node.name === element.name) alike.push(node);
  }
  const isTwin = (each: ElementNode): boolean =>
    each !== element && (name.css === tag.css || namesOf(each).some(({ css }) => css === name.css));
  if (!alike.some(isTwin)) return name;
  const place = alike.indexOf(element) + 1;
  return { css: `${name.css}:nth-of-type(${place})`, xpath: name.xpath.replace(tag.xpath, `$&[${place}]`) };
}

/** Paths by names alone, and paths that also count siblings; each from short to long. */
function candidates(element: ElementNode): [named: Required<Path>[], counted: Required<Path>[]] {
  const own = namesOf(element);
  const tag = tagOf(element);
  const steps = own.length > 0 ? own : [tag];
  const alone = own.length > 0 || !/^(div|span|a|p|li|td|b|i|em|strong|img)$/.test(element.name) ? steps : [];
  const named = alone.map(({ css, xpath }) => ({ css, xpath: `//${xpath}` }));
  const counted: Required<Path>[] = [];
  let tail = placed(element);
  for (let above = parentElement(element), up = 0; above && up < 12; above = parentElement(above), up++) {
    for (const anchor of namesOf(above).slice(0, 2)) {
      const step = steps[0] as Required<Path>;
      named.push({ css: `${anchor.css} ${step.css}`, xpath: `//${anchor.xpath}//${step.xpath}` });
    }
    const step = placed(above);
    tail = { css: `${step.css} > ${tail.css}`, xpath: `${step.xpath}/${tail.xpath}` };
    counted.push({ css: tail.css, xpath: `//${tail.xpath}` });
  }
  return [named.length > 0 ? named : [{ css: tag.css, xpath: `//${tag.xpath}` }], counted];
}

/** The best path to an element and its like, and where that has several matches, one to it alone. */
export function pathsTo(element: ElementNode, root: Selection): Path[] {
  const isAlone = ({ css, xpath }: Path): boolean => (css ? root.css(css) : root.xpath(xpath)).length === 1;
  const [named, counted] = candidates(element);
  const best = named[0] as Path;
  const label = byLabel(element);
  if (isAlone(best) || (label && isAlone(label))) return label ? [label, best] : [best];
  const alone = [...named, ...counted].find(isAlone);
  return [label, best, alone].filter((path) => path !== undefined);
}
