import { check, is } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import type { Callback, Run } from '../../model/callback.js';
import type { CrawlResponse } from '../../model/response.js';
import type { Selection } from '../../select/selection.js';
import { withoutPrefix } from '../../select/tree/namespaces.js';
import { requireArgument } from '../arguments.js';
import { feedText, isWebPage, type Warn, warnAbout } from './feed-text.js';
import { eachRecord, type Numbered } from './records.js';
import { XmlRecords } from './xml-records.js';

const elementName = check(
  'an element name such as "item"',
  (value) => typeof value === 'string' && /^[\p{L}_][\p{L}\p{M}\p{N}_.:-]*$/u.test(value),
);

function* nodesOf(text: string, url: string, tag: string, warn: Warn): Generator<Numbered<Selection>> {
  const records = new XmlRecords(text, warn, url);
  let number = 0;
  for (const value of records.select((name) => name === tag || withoutPrefix(name) === tag)) {
    yield { value, number: ++number };
  }
  if (number > 0) return;
  const names = [...records.names].slice(0, 12).join(', ');
  warn(text.trim() ? `has no <${tag}> element. Its elements are: ${names || 'none'}.` : 'is empty.');
}

export function xmlFeedCallback(
  tag: string,
  onNode: (node: Selection, response: CrawlResponse, run: Run) => unknown,
): Callback {
  requireArgument('xmlFeed()', 'the tag of a record as its first argument', tag, elementName);
  requireArgument('xmlFeed()', '"onNode" second', onNode, is.function);
  return async function* (response, run): AsyncGenerator<object> {
    const warn = warnAbout('feed', response.url, run);
    const text = await feedText(response, run, warn);
    if (isWebPage(text))
      throw new SilklineError('NOT_A_FEED', `${response.url} is a web page, not an XML feed.`);
    yield* eachRecord(
      nodesOf(text, response.url, tag, warn),
      (node) => onNode(node, response, run),
      `<${tag}>`,
      response,
      run,
    );
  };
}
