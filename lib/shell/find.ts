import { SilklineError } from '../base/error.js';
import { stringLiteral } from '../base/text.js';
import type { CrawlResponse } from '../model/response.js';
import type { Selection } from '../select/selection.js';
import { COMMENT, ELEMENT, type ElementNode, type ParentNode, TEXT } from '../select/tree/nodes.js';
import { searchableText, textContent } from '../select/tree/text.js';
import { nextWithin } from '../select/tree/walk.js';
import { proposeSelectors } from './propose.js';

const MAX_RESULTS = 3;

/** Tests whether a text contains the search text. */
type TextMatcher = (text: string) => boolean;

/** Normalises text for comparison. What a browser shows may differ from the source in case, spaces and quotes. */
function normalizeText(text: string): string {
  const plain = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\u00ad\u200b]/g, '');
  return plain.replace(/[‘’]/g, "'").replace(/[“”]/g, '"').replace(/\s+/g, ' ').trim();
}

function preview(text: string): string {
  return JSON.stringify(text.length > 50 ? `${text.slice(0, 49)}…` : text);
}

/** The innermost elements whose readable text matches. */
function matchingElements(root: Selection, matches: TextMatcher): ElementNode[] {
  const { document } = root;
  const found: ElementNode[] = [];
  const stack: ParentNode[] = [document];
  for (let parent = stack.pop(); parent; parent = stack.pop()) {
    const before = stack.length;
    for (let node = parent.last; node; node = node.prev) {
      if (node.kind !== ELEMENT || (!document.xml && /^(script|style)$/.test(node.name))) continue;
      if (matches(searchableText(node, document.xml))) stack.push(node);
    }
    if (stack.length === before && parent.kind === ELEMENT) found.push(parent);
  }
  return found;
}

function selectorLines(root: Selection, element: ElementNode, attribute?: string): string[] {
  const plain = element.first?.kind === TEXT && element.first === element.last;
  const [cssEnd, xpathEnd] = attribute
    ? [`::attr(${attribute})`, `/@${attribute}`]
    : plain
      ? ['::text', '/text()']
      : ['', ''];
  const line = (method: 'css' | 'xpath', query: string): string => {
    const { nodes } = root[method](query);
    const position = nodes.findIndex((node) => (cssEnd ? node.parent : node) === element) + 1;
    const count = nodes.length === 1 ? '1 match' : `${nodes.length} matches, this is number ${position}`;
    return `  response.${method}(${stringLiteral(query)})${cssEnd ? '.get()' : '.text()'}  // ${count}`;
  };
  return proposeSelectors(element, root).flatMap(({ css, xpath }) => [
    ...(css ? [line('css', css + cssEnd)] : []),
    line('xpath', xpath + xpathEnd),
  ]);
}

/** Yields a JavaScript expression, starting with `path`, for each JSON value that matches. */
function* jsonPaths(value: unknown, path: string, matches: TextMatcher): Generator<string> {
  if (typeof value !== 'object' || value === null) {
    if (matches(String(value))) yield `  ${path}  // ${preview(String(value))}`;
    return;
  }
  for (const [key, inner] of Object.entries(value)) {
    const step = Array.isArray(value)
      ? `[${key}]`
      : /^[a-z_$][\w$]*$/i.test(key)
        ? `.${key}`
        : `[${stringLiteral(key)}]`;
    yield* jsonPaths(inner, path + step, matches);
  }
}

function inJson(read: () => unknown, path: string, matches: TextMatcher): string[] {
  try {
    return [...jsonPaths(read(), path, matches)].slice(0, 5);
  } catch {
    return [];
  }
}

function inAttributes(root: Selection, matches: TextMatcher): string[] {
  const hits = root.document.elements.flatMap((element) => {
    const at = element.attrs.findIndex((value, index) => index % 2 === 1 && matches(value));
    const name = element.attrs[at - 1] ?? '';
    return /^[a-z][\w-]*$/i.test(name) ? [{ element, name, value: element.attrs[at] as string }] : [];
  });
  return hits
    .slice(0, MAX_RESULTS)
    .flatMap(({ element, name, value }) => [
      `In the attribute ${name} of <${element.name}>: ${preview(value)}`,
      ...selectorLines(root, element, name),
    ]);
}

function unescaped(script: string): string {
  return script.replace(/\\(?:u([\da-f]{4})|x([\da-f]{2})|(["'/]))/gi, (_, unicode, hex, char) =>
    char ? char : String.fromCharCode(Number.parseInt(unicode ?? hex, 16)),
  );
}

function inScripts(response: CrawlResponse, root: Selection, matches: TextMatcher): string[] {
  const jsonLdPaths = inJson(() => response.jsonLd(), 'response.jsonLd()', matches);
  if (jsonLdPaths.length > 0) return ['It is not shown as text, but it is in JSON-LD:', ...jsonLdPaths];
  const script = root
    .css('script')
    .nodes.find((node) => matches(unescaped(textContent(node)))) as ElementNode;
  if (!script) return [];
  const lines = selectorLines(root, script);
  const read = `JSON.parse(${lines.findLast((line) => line.includes('.css('))?.replace(/^ +| +\/\/ .*/g, '')})`;
  const paths = inJson(() => JSON.parse(textContent(script)), read, matches);
  const advice = '  Extract it with .re(/…/) instead of .get().';
  return [
    'It is not shown as text, but it is in a script:',
    ...(paths.length > 0 ? paths : [...lines, advice]),
  ];
}

function notFoundAdvice({ document }: Selection, matches: TextMatcher): string[] {
  for (let node = document.first; node; node = nextWithin(node, document)) {
    if (node.kind === COMMENT && matches(node.data))
      return ['It is only in a comment:', "  response.xpath('//comment()')"];
    if (node.kind === ELEMENT && node.content && matches(textContent(node.content)))
      return ['It is only in a <template>.'];
  }
  return [
    'It is not in the HTML that the server sent. If a browser shows it, a script has loaded it:',
    "  look for it in the Network tab of the browser's inspector and fetch that URL,",
    '  or load the page in a browser with fetch(response.url, { render: true }).',
  ];
}

/** Says where a text is on the page, and how to select it. */
export function find(response: CrawlResponse, text: string): string {
  const wanted = typeof text === 'string' || typeof text === 'number' ? normalizeText(String(text)) : '';
  if (!wanted)
    throw new SilklineError('INVALID_ARGUMENT', "find() takes some of the page's text: find('Blue kettle')");
  const matches: TextMatcher = (candidate) => normalizeText(candidate).includes(wanted);
  if (response.kind !== 'html' && response.kind !== 'xml') {
    const paths = inJson(() => response.json(), 'response.json()', matches);
    if (paths.length > 0) return ['The page is JSON:', ...paths].join('\n');
    return `The page is ${response.kind}, and response.text ${matches(response.text) ? 'holds' : 'does not hold'} it.`;
  }
  const { root } = response.page;
  const textOf = (element: ElementNode): string => searchableText(element, root.document.xml);
  const rank = (element: ElementNode): number =>
    Number(normalizeText(textOf(element)) !== wanted) +
    (element.name === 'title' && !root.document.xml ? 2 : 0);
  const elements = matchingElements(root, matches).sort((a, b) => rank(a) - rank(b));
  const lines = elements
    .slice(0, MAX_RESULTS)
    .flatMap((element) => [
      `In <${element.name}>: ${preview(textOf(element))}`,
      ...selectorLines(root, element),
    ]);
  if (elements.length > MAX_RESULTS)
    lines.push(
      `Other elements with this text: ${elements.length - MAX_RESULTS}. Give a longer text to narrow the search.`,
    );
  if (lines.length === 0) lines.push(...inAttributes(root, matches), ...inScripts(response, root, matches));
  return (lines.length > 0 ? lines : notFoundAdvice(root, matches)).join('\n');
}
