// Which parts of an HTML page a browser draws. Only the markup is read, not the style sheets.
import { attribute, ELEMENT, type ElementNode, HTML_NS, MATHML_NS, SVG_NS, type TextNode } from './nodes.js';
import { parentElement, previousElement } from './walk.js';

function names(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

/** Code, metadata, and the fallback content of elements that every browser supports. */
const HTML_NEVER_DRAWN =
  names(`script style template noembed noframes iframe head datalist rp audio video canvas
  meter progress`);
/** SVG draws no other element that can hold text. So `<title>`, `<desc>`, `<defs>` and `<symbol>` are absent. */
const SVG_DRAWN = names('svg g a switch text tspan textPath foreignObject');
const SVG_TEXT = names('text tspan textPath foreignObject');
const MATHML_NEVER_DRAWN = names('annotation annotation-xml mphantom');
const DISPLAY = /(?:^|;)\s*display\s*:\s*([a-z-]+)[^;!]*(!\s*important)?/gi;
const VISIBILITY = /(?:^|;)\s*visibility\s*:\s*([a-z-]+)[^;!]*(!\s*important)?/gi;

/** The keyword that an element's `style` gives a property. SVG also takes it from an attribute of that name. */
function keywordOf(element: ElementNode, name: string, declaration: RegExp): string | undefined {
  const style = attribute(element, 'style');
  let keyword = element.namespace === SVG_NS ? attribute(element, name)?.trim() : undefined;
  if (style === undefined) return keyword;
  let isImportant = false;
  for (const [, value, important] of style.replace(/\/\*.*?(?:\*\/|$)/gs, '').matchAll(declaration)) {
    if (important || !isImportant) keyword = value?.toLowerCase();
    isImportant ||= important !== undefined;
  }
  return keyword;
}

/** `<switch>` draws one child. The reader's language is unknown, so that is the first one for every language. */
function isAlternative(element: ElementNode): boolean {
  const isCandidate = (each: ElementNode): boolean =>
    SVG_DRAWN.has(each.name) && attribute(each, 'systemLanguage') === undefined;
  if (!isCandidate(element)) return true;
  let before = previousElement(element);
  while (before !== null && !isCandidate(before)) before = previousElement(before);
  return before !== null;
}

function isNeverDrawn(element: ElementNode): boolean {
  const { name, namespace } = element;
  const parent = parentElement(element)?.name;
  if (namespace === SVG_NS) return !SVG_DRAWN.has(name) || (parent === 'switch' && isAlternative(element));
  if (namespace !== MATHML_NS) return HTML_NEVER_DRAWN.has(name) || (name === 'title' && parent !== 'head');
  const showsOneChild = parent === 'semantics' || parent === 'maction';
  return MATHML_NEVER_DRAWN.has(name) || (showsOneChild && previousElement(element) !== null);
}

/** Whether a browser leaves out an element and all that is inside it. */
export function isLeftOut(element: ElementNode): boolean {
  if (isNeverDrawn(element)) return true;
  const { name } = element;
  // Some pages hide all of their content until a script has run.
  if (element.attrs.length === 0 || name === 'body' || name === 'html') return name === 'dialog';
  const display = keywordOf(element, 'display', DISPLAY);
  if (display !== undefined || element.namespace !== HTML_NS) return display === 'none';
  const hidden = attribute(element, 'hidden');
  if (hidden !== undefined && hidden.toLowerCase() !== 'until-found') return true;
  return name === 'dialog' && attribute(element, 'open') === undefined;
}

/** Whether an element's own text is visible. Unlike with `display`, a descendant can become visible again. */
export function isVisible(element: ElementNode, inherited: boolean): boolean {
  if (element.attrs.length === 0 || element.name === 'body' || element.name === 'html') return inherited;
  const visibility = keywordOf(element, 'visibility', VISIBILITY);
  if (visibility === 'hidden' || visibility === 'collapse') return false;
  return inherited || visibility === 'visible' || visibility === 'initial';
}

/** Whether a text stands between the shapes of an SVG picture, where it is not drawn. */
export function isStraySvgText({ parent }: TextNode): boolean {
  if (parent?.kind !== ELEMENT || parent.namespace !== SVG_NS || !SVG_DRAWN.has(parent.name)) return false;
  return !SVG_TEXT.has(parent.name === 'a' ? (parentElement(parent)?.name ?? '') : parent.name);
}

/** Whether an SVG element places its text apart from the text around it. */
export function isSvgLabel({ name, namespace }: ElementNode): boolean {
  return namespace === SVG_NS && (name === 'text' || name === 'foreignObject');
}
