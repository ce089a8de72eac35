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
  readonly clientWidth: number;
  readonly scrollTop: number;
  readonly contentDocument?: DomDocument | null;
  readonly ownerDocument: DomDocument;
  assignedNodes?(): DomNode[];
  append(...nodes: DomNode[]): void;
  closest(selector: string): DomElement | null;
  contains(other: DomElement): boolean;
  getAttribute(name: string): string | null;
  setAttribute(name: string, value: string): void;
  scrollBy(options: { top: number; behavior: 'instant' }): void;
  dispatchEvent(event: Event): void;
}

interface DomRoot extends DomNode {
  querySelector(selector: string): DomElement | null;
  querySelectorAll(selector: string): Iterable<DomElement>;
}

interface DomAnimation {
  readonly effect: { readonly target: DomElement | null; getTiming(): { iterations: number } } | null;
}

interface DomDocument extends DomRoot {
  readonly doctype: DomNode | null;
  readonly documentElement: DomElement | null;
  readonly body: DomElement | null;
  readonly scrollingElement: DomElement | null;
  readonly implementation: { createHTMLDocument(): DomDocument };
  importNode<Node extends DomNode>(node: Node, deep: boolean): Node;
  getAnimations(): DomAnimation[];
  createElement(name: string): DomElement;
  elementFromPoint(x: number, y: number): DomElement | null;
  createComment(text: string): DomNode;
  dispatchEvent(event: Event): void;
}

declare const document: DomDocument;
declare const MutationObserver: new (
  callback: () => void,
) => { observe(node: DomNode, options: object): void; disconnect(): void };
declare const XMLSerializer: new () => { serializeToString(node: DomNode): string };
declare function getComputedStyle(element: DomElement): { overflowY: string; pointerEvents: string };
declare const WheelEvent: new (type: string, init: object) => Event;
declare function addEventListener(
  type: string,
  listener: (event: { detail: number }) => void,
  options: object,
): void;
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
      const { shadowRoot, contentDocument } = element;
      if (shadowRoot) visit(shadowRoot, shadowRoot.textContent ?? '');
      if (contentDocument) visit(contentDocument, contentDocument.body?.textContent ?? '');
    }
  };
  visit(document, document.body?.textContent ?? '');
  return { shape: `${elements} ${height}`, text };
}

/**
 * Scrolls the page and each scrolling element in it towards the end that they have now, for at most `ms`. It moves by
 * less than a screen for each frame, because a jump could pass the element that an IntersectionObserver watches. It
 * also waits for the requests that a move causes, because a list that is busy skips the rows that pass by.
 * The page first goes back by `screensBack`. Resolves to false if the time was too short.
 */
export async function scrollDown(ms: number, screensBack: number): Promise<boolean> {
  const page = document.scrollingElement;
  page?.scrollBy({ top: -screensBack * page.clientHeight, behavior: 'instant' });
  const scrollers = new Set(page ? [page] : []);
  const visit = (root: DomRoot): void => {
    for (const element of root.querySelectorAll('*')) {
      const { shadowRoot, contentDocument, clientHeight } = element;
      if (shadowRoot) visit(shadowRoot);
      if (contentDocument?.scrollingElement && clientHeight > 0) {
        scrollers.add(contentDocument.scrollingElement);
        visit(contentDocument);
      }
      if (clientHeight === 0 || element.scrollHeight <= clientHeight + 1) continue;
      // A list that draws its own scroll bar hides its overflow. So does clipped text, which is less tall.
      const overflows = clientHeight < 200 ? /auto|scroll/ : /auto|scroll|hidden/;
      if (overflows.test(getComputedStyle(element).overflowY)) scrollers.add(element);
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
  const requests = new Set<number>();
  const listening = new AbortController();
  addEventListener('silkline-request', ({ detail }) => requests.add(detail), listening);
  addEventListener('silkline-response', ({ detail }) => requests.delete(detail), listening);
  const until = performance.now() + ms;
  for (let isFirst = true; ends.size > 0 && performance.now() < until; isFirst = false) {
    for (const [element, end] of ends) {
      const { scrollTop, clientHeight, clientWidth, ownerDocument } = element;
      element.scrollBy({ top: Math.ceil(clientHeight * 0.9), behavior: 'instant' });
      const moved = element.scrollTop > scrollTop;
      if (moved && element.scrollTop + clientHeight < end) continue;
      ends.delete(element);
      const isPage = element === ownerDocument.scrollingElement;
      // A list that is shorter than the window cannot scroll, but its listener still waits for the event.
      if (!moved && isFirst)
        (isPage ? ownerDocument : element).dispatchEvent(new Event('scroll', { bubbles: isPage }));
      const underMouse =
        (isPage && ownerDocument.elementFromPoint(clientWidth / 2, clientHeight / 2)) || element;
      underMouse.dispatchEvent(new WheelEvent('wheel', { deltaY: 100, bubbles: true, composed: true }));
    }
    await frame();
    while (ends.size > 0 && requests.size > 0 && performance.now() < until) {
      await frame();
      // The page needs one more frame to show the answer.
      if (requests.size === 0) await frame();
    }
  }
  listening.abort();
  return ends.size === 0;
}

/** The position of the first of the elements that is not disabled, or -1. */
export function firstEnabled(elements: unknown[]): number {
  return (elements as DomElement[]).findIndex(
    (element) =>
      !element.closest(':disabled, [disabled], [aria-disabled="true"], .disabled') &&
      getComputedStyle(element).pointerEvents !== 'none',
  );
}

/** Whether the first of the elements is animated without end, as a pulsing button is. */
export function isAlwaysMoving(elements: unknown[]): boolean {
  const [element] = elements as DomElement[];
  return Boolean(
    element?.ownerDocument
      .getAnimations()
      .some(({ effect }) => effect?.getTiming().iterations === Infinity && effect.target?.contains(element)),
  );
}

/** Loads the frames that wait to be scrolled to, and tells whether there were any. */
export function loadLazyFrames(): boolean {
  const frames = [...document.querySelectorAll('iframe[loading="lazy" i]')];
  for (const frame of frames) frame.setAttribute('loading', 'eager');
  return frames.length > 0;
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
  const shallowCopyOf = (element: DomElement): DomElement => {
    const { localName } = element;
    if (frames.length === 0 || !/^frame(set)?$/.test(localName))
      return inert.importNode(element, localName === 'template');
    // A parser drops all other content of a frameset, so the frames are written as those of an ordinary page.
    const copy = inert.createElement(localName === 'frame' ? 'iframe' : 'div');
    for (const name of ['id', 'name', 'src']) {
      const value = element.getAttribute(name);
      if (value !== null) copy.setAttribute(name, value);
    }
    return copy;
  };
  const copyOf = (element: DomElement): DomElement => {
    const copy = shallowCopyOf(element);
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
