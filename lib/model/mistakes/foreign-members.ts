// Explains the TypeError that comes from using a method or a property of Scrapy, cheerio, axios or fetch.
import { readFileSync } from 'node:fs';
import { RecentMap } from '../../base/recent-map.js';

const LOOP = 'for (const match of selection), or selection.map(fn)';

/** What a selection has in place of each method. */
const ON_SELECTION: ReadonlyMap<string, string> = new Map([
  ['getall', 'getAll()'],
  ['extract', 'getAll()'],
  ['extract_first', 'get()'],
  ['extractFirst', 'get()'],
  ['re_first', 're(pattern)[0]'],
  ['each', LOOP],
  ['forEach', LOOP],
  ['toArray', '[...selection]'],
  ['filter', '[...selection].filter(fn)'],
  ['slice', '[...selection].slice(start, end)'],
  ['find', 'css(selector)'],
  ['querySelector', 'css(selector)'],
  ['querySelectorAll', 'css(selector)'],
  ['children', "css('> *')"],
  ['first', 'at(0)'],
  ['last', 'at(-1)'],
  ['eq', 'at(index)'],
  ['next', "css('+ *')"],
  ['parent', "xpath('..')"],
  ['closest', "xpath('ancestor-or-self::name[1]')"],
  ['html', 'get()'],
  ['getAttribute', 'attr(name)'],
  ['val', "attr('value')"],
  ['trim', 'text(), which is trimmed already'],
  ['strip', 'text(), which is trimmed already'],
  ['replace', 'text().replace(…)'],
  ['split', 'text().split(…)'],
]);

/** Messages of V8, and the advice for each. */
const BY_MESSAGE: readonly (readonly [RegExp, string])[] = [
  [/\.follow_all is not a function/, 'Write response.followAll(selector).'],
  [/\.headers\.get is not a function/, "Write response.headers['name'], with the name in lower case."],
  [/\b(?:response|res|r|page)\.text is not a function/, 'Write response.text, without parentheses.'],
  [
    /\.map\(\.\.\.\)\.(?:get|toArray) is not a function/,
    'selection.map(fn) returns an array. Use it as it is.',
  ],
  [/\.(?:css|xpath|json) is not a function/, 'If this is the result of fetch(), add the missing await.'],
  [
    /^\$ is not defined|\.\$ is not a function|^\$ is not a function/,
    'Write response.css(selector) in place of $(selector).',
  ],
  [/\b(?:enqueueLinks|addRequests) is not/, 'Write "yield* response.followAll(selector)".'],
  [/\bpushData is not/, 'Write "yield item".'],
];

/** Expressions that give `undefined`, and the advice for each. V8's message names only the property after them. */
const BY_SOURCE: readonly (readonly [expression: string, advice: string])[] = [
  [
    '\\.(?:meta|cb_kwargs|userData)',
    'Pass values as { data } in the request, and read them as response.data.',
  ],
  ['\\.attribs?', "Read an attribute with selection.attr('name')."],
  ['\\.(?:textContent|innerText)', 'Read the text with selection.text().'],
  ['\\.(?:css|xpath)\\(.*\\)\\[\\d+\\]', 'A selection has no [index]. Write selection.at(index).'],
  ['\\.json\\.\\w+', 'Add the missing parentheses: response.json().'],
  [
    'response\\.data\\.\\w+',
    'response.data holds the "data" of the request. For the body, write response.json().',
  ],
  [
    '\\.(?:get\\(\\)|attr\\([^)]*\\))',
    'get() and attr() give undefined if nothing matches. Write "?." after them, or use text().',
  ],
];

/** The line at `location` and the two before it, because a chain of calls may span several lines. */
function sourceAt(location: string | undefined): string {
  const [, file = '', line] = /^(.*):(\d+)$/.exec(location ?? '') ?? [];
  try {
    const lines = readFileSync(file.startsWith('file:') ? new URL(file) : file, 'utf8').split('\n');
    return lines
      .slice(Math.max(Number(line) - 3, 0), Number(line))
      .map((each) => each.trim().slice(0, 2000))
      .join('');
  } catch {
    // The code has no file, so the error stays without advice.
    return '';
  }
}

function adviceForUndefined(message: string, location: string | undefined): string | undefined {
  const destructured = /^Cannot destructure property .* of '(.*)' as it is undefined/.exec(message)?.[1];
  const notIterable = /^(\S+) is not iterable/.exec(message)?.[1];
  const property = /of undefined \((?:read|sett)ing '(\w+)'\)/.exec(message)?.[1];
  const source = destructured ?? notIterable ?? (property && sourceAt(location));
  const after = property ? `!?(?:\\.|\\[['"]?)${property}\\b` : '$';
  return source
    ? BY_SOURCE.find(([expression]) => new RegExp(expression + after).test(source))?.[1]
    : undefined;
}

function findAdvice(message: string, location: string | undefined): string | undefined {
  const known = BY_MESSAGE.find(([pattern]) => pattern.test(message))?.[1];
  const ours = ON_SELECTION.get(/\.(\w+) is not a function/.exec(message)?.[1] ?? '');
  return known ?? (ours ? `On a selection, write ${ours}.` : adviceForUndefined(message, location));
}

/** The same error comes again on every page, and its file is read only once. */
const recent: RecentMap<string> = new RecentMap(100);

/** Advice to append to the report of an exception that was thrown at `location`. It may be empty. */
export function adviceOnError(thrown: unknown, location: string | undefined): string {
  if (!(thrown instanceof TypeError || thrown instanceof ReferenceError)) return '';
  const key = `${location} ${thrown.message}`;
  const advice = recent.get(key) ?? findAdvice(thrown.message, location) ?? '';
  recent.set(key, advice);
  return advice;
}
