import { SilklineError } from '../base/error.js';
import type { CrawlResponse } from '../model/response.js';
import type { Selection } from '../select/selection.js';
import { COMMENT, ELEMENT, type ElementNode, type ParentNode, TEXT } from '../select/tree/nodes.js';
import { readableText, textContent } from '../select/tree/text.js';
import { nextWithin } from '../select/tree/walk.js';
import { pathsTo } from './propose.js';

const MOST_PLACES = 3;

/** Whether a text holds what is looked for. */
type Holds = (text: string) => boolean;

/** Text as it is compared: what a browser shows may differ from the source in case, spaces and quotes. */
function folded(text: string): string {
  const plain = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\u00ad\u200b]/g, '');
  return plain.replace(/[‘’]/g, "'").replace(/[“”]/g, '"').replace(/\s+/g, ' ').trim();
}

function quoted(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

function short(text: string): string {
  return JSON.stringify(text.length > 50 ? `${text.slice(0, 49)}…` : text);
}

/** The innermost elements whose readable text holds it. */
function elementsHolding(root: Selection, holds: Holds): ElementNode[] {
  const { document } = root;
  const found: ElementNode[] = [];
  const open: ParentNode[] = [document];
  for (let parent = open.pop(); parent; parent = open.pop()) {
    const before = open.length;
    for (let node = parent.last; node; node = node.prev) {
      if (node.kind !== ELEMENT || (!document.xml && /^(script|style)$/.test(node.name))) continue;
      if (holds(readableText(node, document.xml))) open.push(node);
    }
    if (open.length === before && parent.kind === ELEMENT) found.push(parent);
  }
  return found;
}

function proposals(root: Selection, element: ElementNode, attribute?: string): string[] {
  const plain = element.first?.kind === TEXT && element.first === element.last;
  const [cssEnd, xpathEnd] = attribute
    ? [`::attr(${attribute})`, `/@${attribute}`]
    : plain
      ? ['::text', '/text()']
      : ['', ''];
  const line = (method: 'css' | 'xpath', query: string): string => {
    const { nodes } = root[method](query);
    const place = nodes.findIndex((node) => (cssEnd ? node.parent : node) === element) + 1;
    const count = nodes.length === 1 ? '1 match' : `${nodes.length} matches, this is no. ${place}`;
    return `  response.${method}(${quoted(query)})${cssEnd ? '.get()' : '.text()'}  // ${count}`;
  };
  return pathsTo(element, root).flatMap(({ css, xpath }) => [
    ...(css ? [line('css', css + cssEnd)] : []),
    line('xpath', xpath + xpathEnd),
  ]);
}

/** The expressions that lead from `path` to the values that hold it. */
function* pathsIn(value: unknown, path: string, holds: Holds): Generator<string> {
  if (typeof value !== 'object' || value === null) {
    if (holds(String(value))) yield `  ${path}  // ${short(String(value))}`;
    return;
  }
  for (const [key, inner] of Object.entries(value)) {
    const step = Array.isArray(value)
      ? `[${key}]`
      : /^[a-z_$][\w$]*$/i.test(key)
        ? `.${key}`
        : `[${quoted(key)}]`;
    yield* pathsIn(inner, path + step, holds);
  }
}

function inJson(read: () => unknown, path: string, holds: Holds): string[] {
  try {
    return [...pathsIn(read(), path, holds)].slice(0, 5);
  } catch {
    return [];
  }
}

function inAttributes(root: Selection, holds: Holds): string[] {
  const places = root.document.elements.flatMap((element) => {
    const at = element.attrs.findIndex((value, index) => index % 2 === 1 && holds(value));
    const name = element.attrs[at - 1] ?? '';
    return /^[a-z][\w-]*$/i.test(name) ? [{ element, name, value: element.attrs[at] as string }] : [];
  });
  return places
    .slice(0, MOST_PLACES)
    .flatMap(({ element, name, value }) => [
      `In the attribute ${name} of <${element.name}>: ${short(value)}`,
      ...proposals(root, element, name),
    ]);
}

function unescaped(script: string): string {
  return script.replace(/\\(?:u([\da-f]{4})|x([\da-f]{2})|(["'/]))/gi, (_, wide, narrow, char) =>
    char ? char : String.fromCharCode(Number.parseInt(wide ?? narrow, 16)),
  );
}

function inScripts(response: CrawlResponse, root: Selection, holds: Holds): string[] {
  const linked = inJson(() => response.jsonLd(), 'response.jsonLd()', holds);
  if (linked.length > 0) return ['It is not shown as text, but it is in JSON-LD:', ...linked];
  const script = root.css('script').nodes.find((node) => holds(unescaped(textContent(node)))) as ElementNode;
  if (!script) return [];
  const lines = proposals(root, script);
  const read = `JSON.parse(${lines.findLast((line) => line.includes('.css('))?.replace(/^ +| +\/\/ .*/g, '')})`;
  const paths = inJson(() => JSON.parse(textContent(script)), read, holds);
  const advice = '  Take it out with .re(/…/) in place of .get().';
  return [
    'It is not shown as text, but it is in a script:',
    ...(paths.length > 0 ? paths : [...lines, advice]),
  ];
}

function nowhere({ document }: Selection, holds: Holds): string[] {
  for (let node = document.first; node; node = nextWithin(node, document)) {
    if (node.kind === COMMENT && holds(node.data))
      return ['It is only in a comment:', "  response.xpath('//comment()')"];
    if (node.kind === ELEMENT && node.content && holds(textContent(node.content)))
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
  const wanted = typeof text === 'string' || typeof text === 'number' ? folded(String(text)) : '';
  if (!wanted)
    throw new SilklineError('INVALID_ARGUMENT', "find() takes some of the page's text: find('Blue kettle')");
  const holds: Holds = (candidate) => folded(candidate).includes(wanted);
  if (response.kind !== 'html' && response.kind !== 'xml') {
    const paths = inJson(() => response.json(), 'response.json()', holds);
    if (paths.length > 0) return ['The page is JSON:', ...paths].join('\n');
    return `The page is ${response.kind}, and response.text ${holds(response.text) ? 'holds' : 'does not hold'} it.`;
  }
  const { root } = response.page;
  const textOf = (element: ElementNode): string => readableText(element, root.document.xml);
  const rank = (element: ElementNode): number =>
    Number(folded(textOf(element)) !== wanted) + (element.name === 'title' && !root.document.xml ? 2 : 0);
  const elements = elementsHolding(root, holds).sort((a, b) => rank(a) - rank(b));
  const lines = elements
    .slice(0, MOST_PLACES)
    .flatMap((element) => [`In <${element.name}>: ${short(textOf(element))}`, ...proposals(root, element)]);
  if (elements.length > MOST_PLACES)
    lines.push(`It is in ${elements.length - MOST_PLACES} more. Give more of the text.`);
  if (lines.length === 0) lines.push(...inAttributes(root, holds), ...inScripts(response, root, holds));
  return (lines.length > 0 ? lines : nowhere(root, holds)).join('\n');
}
