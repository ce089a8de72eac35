// Microdata and RDFa Lite both mark items and their properties with attributes. One reader serves both.
import type { Page } from '../select/page.js';
import { attribute, ELEMENT, type ElementNode } from '../select/tree/nodes.js';
import { detach, textContent } from '../select/tree/text.js';
import { isParent, traverse } from '../select/tree/walk.js';
import { textIndexOf } from './text-index.js';

/** The attributes of one syntax. */
interface Syntax {
  item: string;
  type: string;
  property: string;
  id: string;
}

const MICRODATA: Syntax = { item: 'itemscope', type: 'itemtype', property: 'itemprop', id: 'itemid' };
const RDFA: Syntax = { item: 'typeof', type: 'typeof', property: 'property', id: 'resource' };

/** An item that is nested deeper than this is listed at the top, so that every result can be serialised. */
const MAX_NESTING = 100;
/** How many values a page may give for each of its elements. Only repeats, as by `itemref`, can reach it. */
const VALUES_PER_ELEMENT = 20;

const URL_ATTRIBUTES = new Map([
  ...['a', 'area', 'link'].map((name) => [name, 'href'] as const),
  ...['audio', 'embed', 'iframe', 'img', 'source', 'track', 'video'].map((name) => [name, 'src'] as const),
  ['object', 'data'],
]);

interface MarkedItem {
  /** The elements that hold its properties, in document order. */
  properties: ElementNode[];
  vocabulary: string | undefined;
}

/** The properties inside an element that has an id. They are a range of the enclosing item's properties. */
interface Target {
  element: ElementNode;
  properties: ElementNode[];
  from: number;
  to: number;
}

function tokens(value: string | undefined): string[] {
  return [...new Set(value?.match(/\S+/g))];
}

/** Splits `https://schema.org/Product` into its vocabulary and its name. */
function splitTerm(term: string): [vocabulary: string | undefined, name: string] {
  if (term.startsWith('schema:')) return ['https://schema.org', term.slice('schema:'.length)];
  const whole = term.endsWith('/') ? term.slice(0, -1) : term;
  const at = Math.max(whole.lastIndexOf('/'), whole.lastIndexOf('#'));
  return at < 0 ? [undefined, term] : [whole.slice(0, whole[at] === '#' ? at + 1 : at), whole.slice(at + 1)];
}

const oneOrAll = <T>(values: T[]): T | T[] => (values.length === 1 ? (values[0] as T) : values);

class ItemReader {
  readonly #page: Page;
  readonly #syntax: Syntax;
  readonly #items = new Map<ElementNode, MarkedItem>();
  readonly #targets = new Map<string, Target>();
  /** The items that are being read. A reference to one of them would close a cycle. */
  readonly #open = new Set<ElementNode>();
  readonly #read = new Set<ElementNode>();
  #budget: number;

  constructor(page: Page, syntax: Syntax) {
    this.#page = page;
    this.#syntax = syntax;
    this.#budget = 10_000 + VALUES_PER_ELEMENT * page.root.document.elements.length;
    this.#index();
  }

  #index(): void {
    const owners: ElementNode[][] = [[]];
    const vocabularies: (string | undefined)[] = [];
    traverse(
      this.#page.root.document,
      (node) => {
        if (node.kind !== ELEMENT) return isParent(node) ? node : undefined;
        const properties = owners.at(-1) as ElementNode[];
        const id = attribute(node, 'id');
        if (id !== undefined && !this.#targets.has(id))
          this.#targets.set(id, { element: node, properties, from: properties.length, to: 0 });
        if (attribute(node, this.#syntax.property)) properties.push(node);
        const vocabulary = attribute(node, 'vocab') ?? vocabularies.at(-1);
        vocabularies.push(vocabulary);
        // Pages often give `itemtype` and forget `itemscope`.
        const untypedItem = attribute(node, this.#syntax.item) !== undefined;
        if (untypedItem || (attribute(node, this.#syntax.type) && !this.#isPlainProperty(node))) {
          const item = { properties: [], vocabulary };
          this.#items.set(node, item);
          owners.push(item.properties);
        }
        return node;
      },
      (node) => {
        if (node.kind !== ELEMENT) return;
        vocabularies.pop();
        if (this.#items.has(node)) owners.pop();
        const target = this.#targets.get(attribute(node, 'id') ?? '');
        if (target?.element === node) target.to = target.properties.length;
      },
    );
  }

  #isPlainProperty(element: ElementNode): boolean {
    const isLeaf = element.first === element.last && element.first?.kind !== ELEMENT;
    return isLeaf && attribute(element, this.#syntax.property) !== undefined;
  }

  /** The top-level items, and then those that no other item has taken as a property. */
  all(): Record<string, unknown>[] {
    const found: Record<string, unknown>[] = [];
    for (const topLevel of [true, false]) {
      for (const element of this.#items.keys()) {
        if (this.#read.has(element) || (topLevel && attribute(element, this.#syntax.property))) continue;
        found.push(this.#item(element));
      }
    }
    return found;
  }

  #item(element: ElementNode): Record<string, unknown> {
    const values = new Map<string, unknown[]>();
    const add = (name: string, value: unknown): void => {
      if (!values.get(name)?.push(value)) values.set(name, [value]);
    };
    const types = tokens(attribute(element, this.#syntax.type)).map(splitTerm);
    const vocabulary = types[0]?.[0] ?? this.#items.get(element)?.vocabulary?.replace(/\/$/, '');
    if (vocabulary && this.#open.size === 0) add('@context', detach(vocabulary));
    for (const [, name] of types) add('@type', detach(name));
    const id = attribute(element, this.#syntax.id);
    if (id) add('@id', this.#url(id));

    this.#open.add(element);
    this.#read.add(element);
    for (const property of this.#propertiesOf(element, add)) {
      const isItem = this.#items.has(property);
      if (isItem && (this.#open.has(property) || this.#open.size >= MAX_NESTING)) continue;
      for (const name of tokens(attribute(property, this.#syntax.property))) {
        if (--this.#budget < 0 && isItem && this.#read.has(property)) continue;
        add(splitTerm(name)[1], isItem ? this.#item(property) : this.#value(property));
      }
    }
    this.#open.delete(element);
    // `fromEntries` defines properties, so a name such as `__proto__` stays data.
    return Object.fromEntries([...values].map(([name, all]) => [name, oneOrAll(all)]));
  }

  /** An item's own properties and those of its `itemref`. Ids that the budget does not allow stay in `itemref`. */
  #propertiesOf(element: ElementNode, add: (name: string, value: string) => void): ElementNode[] {
    const own = (this.#items.get(element) as MarkedItem).properties;
    const ids = this.#syntax === MICRODATA ? tokens(attribute(element, 'itemref')) : [];
    if (ids.length === 0) return own;
    const all = new Set(own);
    for (const id of ids) {
      const target = this.#targets.get(id);
      if (target === undefined) continue;
      this.#budget -= 1 + target.to - target.from;
      if (this.#budget < 0) add('itemref', detach(id));
      else for (const property of target.properties.slice(target.from, target.to)) all.add(property);
    }
    return [...all].sort((a, b) => a.order - b.order);
  }

  #value(element: ElementNode): string {
    // The standard reads `content` only on <meta>, but search engines read it everywhere, and pages rely on that.
    const content = attribute(element, 'content');
    if (content !== undefined) return detach(content.trim());
    const resource = this.#syntax === RDFA ? attribute(element, 'resource') : undefined;
    const href = resource ?? attribute(element, URL_ATTRIBUTES.get(element.name) ?? '');
    if (href !== undefined) return this.#url(href);
    const written = attribute(element, element.name === 'time' ? 'datetime' : 'value');
    if (written !== undefined && element.name !== 'li') return detach(written.trim());
    if (element.name === 'script') return detach(textContent(element).trim());
    return textIndexOf(this.#page.root.document).copy(element);
  }

  #url(href: string): string {
    return detach(this.#page.urljoin(href) ?? href);
  }
}

/** The page's microdata items, and then its RDFa Lite items, in the shape of JSON-LD. */
export function markedItemsOf(page: Page): Record<string, unknown>[] {
  const { elements } = page.root.document;
  const isUsed = ({ item, type }: Syntax): boolean =>
    elements.some((element) => (attribute(element, item) ?? attribute(element, type)) !== undefined);
  return [MICRODATA, RDFA].filter(isUsed).flatMap((syntax) => new ItemReader(page, syntax).all());
}
