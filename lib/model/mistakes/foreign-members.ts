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
  ['prev', "xpath('preceding-sibling::*[1]')"],
  ['siblings', "xpath('preceding-sibling::* | following-sibling::*')"],
  ['nextAll', "css('~ *')"],
  ['parents', "xpath('ancestor::*')"],
  ['data', "attr('data-name')"],
  ['prop', 'attr(name)'],
  ['hasClass', "css(':scope.name').length > 0"],
  ['is', "css(':scope.name').length > 0"],
  ['not', "css(':scope:not(selector)')"],
  ['remove', 'a selector that leaves the part out, because the page cannot be changed'],
  ['count', 'length'],
  ['size', 'length'],
  ['length', 'length, without parentheses'],
  ['content', 'text() or markdown(). Only a response has content()'],
  ['parent', "xpath('..')"],
  ['closest', "xpath('ancestor-or-self::name[1]')"],
  ['html', 'get()'],
  ['getAttribute', 'attr(name)'],
  ['val', "attr('value')"],
  ['trim', 'text(), which is trimmed already'],
  ['replace', 'text().replace(…)'],
  ['split', 'text().split(…)'],
]);

/** Messages of V8, and the advice for each. */
const BY_MESSAGE: readonly (readonly [RegExp, string])[] = [
  [/(?:\)\.|\.(?=json))(text|get|getAll|json)\.\w+ is not a function/, 'Add the missing parentheses: $1().'],
  [/\.strip is not a function/, 'On a string, write trim(). The result of text() is trimmed already.'],
  [/\.(lower|upper) is not a function/, 'On a string, write toLowerCase() or toUpperCase().'],
  [
    /\.(get|text|attr)\(\.\.\.\)\.\w+ is not a function/,
    '$1() returns a string, and no selection. For one of the matches, write at(index).',
  ],
  [
    /\.getAll\(\.\.\.\)\.\w+ is not a function/,
    'getAll() returns an array of strings. For each match as a selection, write selection.map(fn).',
  ],
  [/\.content\(\.\.\.\)\.(\w+) is not a function/, 'Write content().$1, without parentheses.'],
  [/\.json\(\.\.\.\)\.then is not a function/, 'response.json() returns the value itself, and no promise.'],
  [/\.jmespath is not a function/, 'Read the fields of response.json().'],
  [/\.body\.\w+ is not a function/, 'response.body holds bytes. For a string, write response.text.'],
  [
    /\b(?:response|res|r|page)\.markdown is not a function/,
    'Write response.content().markdown, or response.css(selector).markdown().',
  ],
  [/\b(?:response|res|r|page)\.table is not a function/, "Write response.css('table').table()."],
  [
    /\.product is not a function/,
    'Only a response has product(). For the products of a listing, use selectors.',
  ],
  [/\b(?:request|req)\.(?:replace|copy) is not a function/, 'Write request.with({ … }).'],
  [
    /^Cannot add property \w+, object is not extensible/,
    'If this is the "data" of a request, pass it as follow(url, { data }).',
  ],
  [/\.add_(?:css|xpath|value) is not|\.addXPath is not/, 'Write addCss(), addXpath() or addValue().'],
  [/\.load_?[iI]tem is not a function/, 'Write loader.load().'],
  [
    /\b(?:this|run)\.log(?:\.warning)? is not a function/,
    'Write run.log.info(message) or run.log.warn(message).',
  ],
  [/\.inc_value is not a function/, 'Write run.stats.count(name).'],
  [/\brun\.(?:add|enqueue|queue|crawl) is not/, 'Write "yield request(url)".'],
  [/^parseHtml\(\.\.\.\) is not a function/, 'Write parseHtml(html).css(selector).'],
  [/\.follow_all is not a function/, 'Write response.followAll(selector).'],
  [/\.headers\.get is not a function/, "Write response.headers['name'], with the name in lower case."],
  [
    /\b(?:response|res|r|page)\.(text|body|data|url|status|headers) is not a function/,
    'Write response.$1, without parentheses.',
  ],
  [
    /\.map\(\.\.\.\)\.(?:get|toArray) is not a function/,
    'selection.map(fn) returns an array. Use it as it is.',
  ],
  [
    /\.(?:css|xpath|json) is not a function/,
    'If this is the result of fetch(), add the missing await. follow() gives only a request, and getAll() gives strings.',
  ],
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
    '\\b(?:response|resp?|r|page)\\.data\\.\\w+',
    'response.data holds the "data" of the request. For the body, write response.json().',
  ],
  [
    '\\.(product|nextPage|scriptData)\\([^)]*\\)',
    '$1() gives undefined if the page has no such data. Write "?." after it.',
  ],
  ['\\.selector', 'Call css() and xpath() on the response itself.'],
  ['\\.logger', 'Write run.log.info(message). "run" is the second parameter of a callback.'],
  ['failure\\.value', 'onError gets the error itself. Read its response, request and code.'],
  [
    '\\.(?:get\\(\\)|attr\\([^)]*\\))',
    'get() and attr() give undefined if nothing matches. Write "?." after them, or use text().',
  ],
];

/** The `count` lines that end at `location`. A chain of calls may span several lines. */
function sourceAt(location: string | undefined, count = 3): string {
  const [, file = '', line] = /^(.*):(\d+)$/.exec(location ?? '') ?? [];
  try {
    const lines = readFileSync(file.startsWith('file:') ? new URL(file) : file, 'utf8').split('\n');
    return lines
      .slice(Math.max(Number(line) - count, 0), Number(line))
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
  if (!source) return undefined;
  return firstAdvice(
    BY_SOURCE.map(([expression, advice]) => [new RegExp(expression + after), advice]),
    source,
  );
}

/** Mistakes whose message names nothing that would tell them apart: the message, the code, and the advice. */
const BY_BOTH: readonly (readonly [message: RegExp, source: RegExp, advice: string])[] = [
  [
    /is not (?:a function|defined)/,
    /\.map\(\s*(?:function\s*)?\((?:i|_|idx|index),\s*\w+\)/,
    'selection.map(fn) passes the match first, as a selection. Write map((match) => match.text()).',
  ],
  [
    /is not (?:async )?iterable/,
    /yield\s?\*\s*(?:\(?\{|\w+\.(?:follow|submit)\(|request\()/,
    'For one request or item, write "yield" without the star.',
  ],
];

/** The advice of the first pattern that matches. `$1` in it stands for the pattern's group. */
function firstAdvice(rows: readonly (readonly [RegExp, string])[], text: string): string | undefined {
  const [pattern, advice] = rows.find(([each]) => each.test(text)) ?? [];
  return advice?.replace('$1', pattern?.exec(text)?.[1] ?? '');
}

function findAdvice(message: string, location: string | undefined): string | undefined {
  const known =
    BY_BOTH.find(([said, code]) => said.test(message) && code.test(sourceAt(location, 1)))?.[2] ??
    firstAdvice(BY_MESSAGE, message);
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
