import type { CrawlResponse } from '../../model/response.js';
import { attribute, type ChildNode, ELEMENT, type ElementNode, TEXT } from '../../select/tree/nodes.js';
import { collapse, textContent, words } from '../../select/tree/text.js';
import { nextOutside, nextWithin } from '../../select/tree/walk.js';

/** A page with more characters of its own text is never a shell. */
const MAX_TEXT = 500;
/** With less text than this, a weaker sign is enough. */
const LITTLE_TEXT = 200;

/** Elements whose text is not the page's own content. A shell often has all of them. */
const SKIPPED = words('script style template noscript iframe svg nav header footer aside dialog select');
const LABELS = words('h1 h2 h3 a button label th');
const CONTAINERS = words('div main section article ul ol table tbody');
const SCRIPT_TYPE = /^(|module|(text|application)\/(java|ecma)script)$/i;
/** The ids of the elements into which frameworks draw a whole application. */
const MOUNT_ID = /^(_*(next|nuxt|gatsby)|(react|vue|q|main)?[-_]?(app|root)([-_]?(root|mount|container))?)$/i;
const MOUNT_ATTRIBUTES: readonly string[] = ['ng-view', 'ui-view', 'data-reactroot'];
/** The ids, classes and roles of the parts around the content, for pages that make them from `<div>`. */
const SURROUNDING =
  /(^|\s)((site|page|main|top)[-_])?(header|footer|nav|navbar|navigation|menu|sidebar|banner|contentinfo|dialog)(\s|$)|(^|\s)(cookies?[-_]?(banner|bar|notice|consent)|consent|gdpr)/i;
const SPINNER = /(^|\s)(app-)?(loading|(pre)?loader|spinner|skeleton)([-_]\w+)?(\s|$)/i;
/** The names of elements that a script fills with the page's records, and of those that stay empty. */
const LIST_NAME = /(^|[\s_-])(products|items|results|list|listings?|grid|feed|catalog|posts|content)(\s|$)/i;
const FILLER_NAME = /(^|[\s_-])(clear(fix)?|ads?|modal|overlay|spacer|toasts?|portal)($|[\s_-])/i;
const LOADING =
  /^(loading|please wait)\b.{0,30}$|^.{0,30}(…|\.{3})$|^(wird geladen|chargement|cargando|carregando|caricamento|загрузка|読み込み中|加载中)/i;
const NEEDS_SCRIPTS =
  /\b(enable|requires?|needs?|turn on) javascript|javascript (is )?(required|disabled)|\{\{.+\}\}/i;
const WRITES_MARKUP = /document\.write|\.innerHTML\s*\+?=|insertAdjacentHTML/;

/** What a page's body holds before any script has run. */
interface Contents {
  text: number;
  /** The part of `text` that is not in a heading, a link or a button. */
  prose: number;
  /** Links, images and form fields. */
  objects: number;
  hasPlaceholder: boolean;
  containers: ElementNode[];
}

function isInLabel(node: ChildNode): boolean {
  const { parent } = node;
  if (parent?.kind !== ELEMENT) return false;
  return LABELS.has(parent.name) || (parent.parent?.kind === ELEMENT && LABELS.has(parent.parent.name));
}

function namesOf(element: ElementNode): string {
  return ['id', 'class', 'role'].map((name) => attribute(element, name) ?? '').join(' ');
}

/** Whether an element holds none of the page's own content. */
function isSkipped(element: ElementNode): boolean {
  const { name, parent } = element;
  if (name === 'header' && parent?.kind === ELEMENT && parent.name === 'article') return false;
  if (SKIPPED.has(name) || attribute(element, 'hidden') !== undefined) return true;
  return name === 'div' && SURROUNDING.test(namesOf(element));
}

function isWithinSkipped({ parent }: ElementNode): boolean {
  for (let node = parent; node?.kind === ELEMENT; node = node.parent) if (isSkipped(node)) return true;
  return false;
}

function isPlaceholder(text: string, node: ChildNode): boolean {
  if (text.length >= LITTLE_TEXT) return false;
  // A heading or a link may be "Loading dock ramps" or "More…".
  return NEEDS_SCRIPTS.test(text) || (LOADING.test(text) && (!isInLabel(node) || /^loading\W*$/i.test(text)));
}

/** Stops early at `MAX_TEXT`, so an ordinary page costs little. */
function contentsOf(root: ElementNode): Contents {
  const found: Contents = { text: 0, prose: 0, objects: 0, hasPlaceholder: false, containers: [] };
  for (let node = root.first; node && found.text <= MAX_TEXT; ) {
    if (node.kind === TEXT) {
      const text = collapse(node.data);
      if (isPlaceholder(text, node)) found.hasPlaceholder = true;
      else {
        found.text += text.length;
        if (!isInLabel(node)) found.prose += text.length;
      }
    } else if (node.kind === ELEMENT) {
      const isSpinner = SPINNER.test(namesOf(node)) && textContent(node).trim().length < 50;
      if (isSpinner || isSkipped(node)) {
        node = nextOutside(node, root);
        continue;
      }
      if (node.name === 'a' || node.name === 'img' || node.name === 'input') found.objects++;
      if (CONTAINERS.has(node.name) || node.name.includes('-')) found.containers.push(node);
    }
    node = nextWithin(node, root);
  }
  return found;
}

function isMountPoint(element: ElementNode): boolean {
  if (element.name === 'main' || /^app-|-(app|root)$/.test(element.name)) return true;
  if (MOUNT_ATTRIBUTES.some((name) => attribute(element, name) !== undefined)) return true;
  return MOUNT_ID.test(attribute(element, 'id') ?? '');
}

/** Two images are allowed, because they are often a logo and a spinner. */
function isEmpty(element: ElementNode): boolean {
  const { text, objects } = contentsOf(element);
  return text === 0 && objects <= 2;
}

/** Whether a page, as the server sent it, has almost no content of its own and has scripts that would add some. */
export function isAppShell(response: CrawlResponse): boolean {
  if (response.kind !== 'html') return false;
  const { elements } = response.page.root.document;
  const body = elements.find(({ name }) => name === 'body');
  if (!body) return false;
  const { text, prose, objects, hasPlaceholder, containers } = contentsOf(body);
  if (text > MAX_TEXT) return false;
  const scripts = elements.filter(
    (element) => element.name === 'script' && SCRIPT_TYPE.test(attribute(element, 'type')?.trim() ?? ''),
  );
  if (scripts.length === 0) return false;
  if (containers.some((element) => isMountPoint(element) && isEmpty(element))) return true;
  if (text > LITTLE_TEXT) return false;
  if (hasPlaceholder || (text === 0 && objects <= 1)) return true;
  if (scripts.some((script) => WRITES_MARKUP.test(textContent(script)) && !isWithinSkipped(script)))
    return true;
  const unfilled = containers.filter((element) => contentsOf(element).objects === 0 && isEmpty(element));
  if (unfilled.some((element) => element.name === 'tbody' || LIST_NAME.test(namesOf(element)))) return true;
  const awaitsContent = (element: ElementNode): boolean =>
    element.attrs.length > 0 && !FILLER_NAME.test(namesOf(element));
  if (prose === 0 && objects <= 5 && unfilled.some(awaitsContent)) return true;
  // A page that the server has drawn into its mount point often keeps the notice of the application's template.
  if (containers.some(isMountPoint)) return false;
  return elements.some((element) => element.name === 'noscript' && NEEDS_SCRIPTS.test(textContent(element)));
}
