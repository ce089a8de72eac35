// These functions run in the browser. Each is sent as source text, so it can use nothing else from this module.
// The DOM's types would be global to the whole project, so the few that are needed are declared here.

interface DomNode {
  readonly nodeType: number;
  readonly childNodes: Iterable<DomNode>;
  readonly textContent: string | null;
}

export interface DomElement extends DomNode {
  readonly localName: string;
  readonly outerHTML: string;
  readonly innerHTML: string;
  readonly baseURI: string;
  readonly shadowRoot: DomRoot | null;
  readonly assignedSlot: DomElement | null;
  readonly scrollHeight: number;
  readonly clientHeight: number;
  readonly scrollTop: number;
  assignedNodes?(): DomNode[];
  append(...nodes: DomNode[]): void;
  getAttribute(name: string): string | null;
  setAttribute(name: string, value: string): void;
  scrollBy(options: { top: number; behavior: 'instant' }): void;
  dispatchEvent(event: Event): void;
}

interface DomRoot extends DomNode {
  querySelector(selector: string): DomElement | null;
  querySelectorAll(selector: string): Iterable<DomElement>;
}

interface DomDocument extends DomRoot {
  readonly doctype: DomNode | null;
  readonly documentElement: DomElement | null;
  readonly body: DomElement | null;
  readonly scrollingElement: DomElement | null;
  readonly implementation: { createHTMLDocument(): DomDocument };
  importNode<Node extends DomNode>(node: Node, deep: boolean): Node;
  createComment(text: string): DomNode;
  dispatchEvent(event: Event): void;
}

declare const document: DomDocument;
declare const MutationObserver: new (
  callback: () => void,
) => { observe(node: DomNode, options: object): void; disconnect(): void };
declare const XMLSerializer: new () => { serializeToString(node: DomNode): string };
declare function getComputedStyle(element: DomElement): { overflowY: string };
declare function requestAnimationFrame(callback: () => void): void;

/** Resolves once the page's scripts have paused. */
export function nextTask(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

/** Resolves to true as soon as the selector matches, and to false after `ms`. */
export function matchWithin(selector: string, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const finish = (found: boolean): void => {
      observer.disconnect();
      resolve(found);
    };
    const look = (): void => {
      try {
        if (document.querySelector(selector)) finish(true);
      } catch {
        // Playwright knows more selectors than the browser does, so the caller asks it next.
        finish(false);
      }
    };
    const observer = new MutationObserver(look);
    observer.observe(document, { childList: true, subtree: true, attributes: true });
    setTimeout(finish, ms, false);
    look();
  });
}

/** A summary of the page that changes when its content does. */
export interface PageState {
  /** The number of elements, and the sum of their heights. */
  shape: string;
  /** A hash of the text. */
  text: number;
}

export function stateOfPage(): PageState {
  let [elements, height, text] = [0, 0, 0];
  const visit = (root: DomRoot, content: string): void => {
    for (let at = 0; at < content.length; at++) text = (Math.imul(text, 31) + content.charCodeAt(at)) | 0;
    for (const element of root.querySelectorAll('*')) {
      elements++;
      height += element.scrollHeight;
      const { shadowRoot } = element;
      if (shadowRoot) visit(shadowRoot, shadowRoot.textContent ?? '');
    }
  };
  visit(document, document.body?.textContent ?? '');
  return { shape: `${elements} ${height}`, text };
}

/**
 * Scrolls the page and each scrolling element in it towards the end that they have now, for at most `ms`. It moves by
 * less than a screen for each frame, because a jump could pass the element that an IntersectionObserver watches.
 * The page first goes back by `screensBack`. Resolves to false if the time was too short.
 */
export async function scrollDown(ms: number, screensBack: number): Promise<boolean> {
  const page = document.scrollingElement;
  page?.scrollBy({ top: -screensBack * page.clientHeight, behavior: 'instant' });
  const scrollers = new Set(page ? [page] : []);
  const visit = (root: DomRoot): void => {
    for (const element of root.querySelectorAll('*')) {
      if (element.shadowRoot) visit(element.shadowRoot);
      const overflows = element.clientHeight > 0 && element.scrollHeight > element.clientHeight + 1;
      if (overflows && /auto|scroll/.test(getComputedStyle(element).overflowY)) scrollers.add(element);
    }
  };
  visit(document);
  const ends = new Map([...scrollers].map((element) => [element, element.scrollHeight]));
  const frame = (): Promise<void> =>
    new Promise((resolve) => {
      requestAnimationFrame(() => setTimeout(resolve));
      // A tab in the background draws no frames.
      setTimeout(resolve, 500);
    });
  const until = performance.now() + ms;
  for (let isFirst = true; ends.size > 0; isFirst = false) {
    if (performance.now() > until) return false;
    for (const [element, end] of ends) {
      const before = element.scrollTop;
      element.scrollBy({ top: Math.ceil(element.clientHeight * 0.9), behavior: 'instant' });
      const moved = element.scrollTop > before;
      if (!moved || element.scrollTop + element.clientHeight >= end) ends.delete(element);
      // A list that is shorter than the window cannot scroll, but its listener still waits for the event.
      const target = element === page ? document : element;
      if (!moved && isFirst) target.dispatchEvent(new Event('scroll', { bubbles: target === document }));
    }
    await frame();
  }
  return true;
}

/** Whether the first of the elements exists and is not disabled. */
export function isEnabled([element]: { closest(selector: string): unknown }[]): boolean {
  return Boolean(element && !element.closest(':disabled, [disabled], [aria-disabled="true"], .disabled'));
}

/** The document's markup as it is. */
export function markupOfPage(): string {
  const doctype = document.doctype ? new XMLSerializer().serializeToString(document.doctype) : '';
  return doctype + (document.documentElement?.outerHTML ?? '');
}

/** What `composedMarkup` adds to a document. */
export interface Composition {
  shadowDom: boolean;
  /** Gives only the content of the body, with absolute URLs. */
  isFrame: boolean;
  /** Each of these elements is followed by a comment with `marker` and its index. */
  frames: DomElement[];
  marker: string;
}

/** The markup of a document as it is displayed: a shadow tree stands in its host, and slotted nodes in their slot. */
export function composedMarkup({ shadowDom, isFrame, frames, marker }: Composition): string {
  // A copy in a document without a window loads nothing, and runs no constructor of a custom element.
  const inert = document.implementation.createHTMLDocument();
  const childrenOf = (element: DomElement): DomNode[] => {
    const own = [...element.childNodes];
    if (!shadowDom) return own;
    const assigned = element.assignedNodes?.() ?? [];
    if (!element.shadowRoot) return assigned.length > 0 ? assigned : own;
    const data = (own as DomElement[]).filter((node) => node.localName === 'script' && !node.assignedSlot);
    return [...element.shadowRoot.childNodes, ...data];
  };
  const copyOf = (element: DomElement): DomElement => {
    const copy = inert.importNode(element, element.localName === 'template');
    for (const name of isFrame ? ['href', 'src', 'action'] : []) {
      const url = element.getAttribute(name);
      if (url !== null && URL.canParse(url, element.baseURI))
        copy.setAttribute(name, new URL(url, element.baseURI).href);
    }
    for (const child of childrenOf(element)) {
      copy.append(child.nodeType === 1 ? copyOf(child as DomElement) : inert.importNode(child, false));
      const index = frames.indexOf(child as DomElement);
      if (index >= 0) copy.append(inert.createComment(`${marker}${index}`));
    }
    return copy;
  };
  if (isFrame) return document.body ? copyOf(document.body).innerHTML : '';
  const doctype = document.doctype ? new XMLSerializer().serializeToString(document.doctype) : '';
  return doctype + (document.documentElement ? copyOf(document.documentElement).outerHTML : '');
}
