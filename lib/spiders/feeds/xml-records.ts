import { SilklineError } from '../../base/error.js';
import { pluralize } from '../../base/text.js';
import { parseXmlRecord } from '../../select/parse.js';
import type { Selection } from '../../select/selection.js';
import { attribute } from '../../select/tree/nodes.js';
import { baseWithin } from '../../select/xml/base.js';
import type { Warn } from './feed-text.js';

type Namespaces = Readonly<Record<string, string>>;

interface Tag {
  name: string;
  start: number;
  end: number;
  kind: 'open' | 'close' | 'empty';
}

const ANY_NAME = '[^\\s<>/!?]+';
const SKIPPED: Readonly<Record<string, string>> = { '<!--': '-->', '<![CDATA[': ']]>', '<?': '>' };
const MAX_NAMES = 200;
/** Each record gets a copy of the namespaces around it, so their number needs a bound. */
const MAX_NAMESPACES = 100;

function tagPattern(name: string): RegExp {
  return new RegExp(`<!--|<!\\[CDATA\\[|<\\?|<!DOCTYPE[^<>[]*\\[|<(/?)(${name})(?=[\\s/>])`, 'g');
}

/** The offset after the `>` that ends a tag, or -1. A `>` inside a quoted value does not end it. */
function endOfTag(text: string, from: number): number {
  if (text[from] === '>') return from + 1;
  const token = /=\s*(?:"[^"<]*"|'[^'<]*')|>/g;
  token.lastIndex = from;
  for (let found = token.exec(text); found; found = token.exec(text)) {
    if (found[0] === '>') return token.lastIndex;
  }
  return -1;
}

/** The next tag that `pattern` matches outside comments, CDATA, instructions and the doctype. */
function nextTag(text: string, pattern: RegExp, from: number): Tag | undefined {
  pattern.lastIndex = from;
  for (let found = pattern.exec(text); found; found = pattern.exec(text)) {
    const [opening, slash, name] = found;
    if (name !== undefined) {
      const end = endOfTag(text, pattern.lastIndex);
      const kind = slash ? 'close' : text[end - 2] === '/' ? 'empty' : 'open';
      return end < 0 ? undefined : { name, start: found.index, end, kind };
    }
    const closing = SKIPPED[opening] ?? ']';
    const end = text.indexOf(closing, pattern.lastIndex);
    if (end < 0) return undefined;
    pattern.lastIndex = end + closing.length;
  }
  return undefined;
}

function withDeclarations(markup: string, outer: Namespaces): Namespaces {
  if (!markup.includes('xmlns')) return outer;
  const attributes = parseXmlRecord(markup).document.elements[0]?.attrs ?? [];
  const own = attributes.flatMap((name, at) =>
    at % 2 === 0 && /^xmlns(:|$)/.test(name) ? [[name.slice(6), attributes[at + 1]]] : [],
  );
  const all = { ...outer, ...Object.fromEntries(own) };
  if (Object.keys(all).length <= MAX_NAMESPACES) return all;
  throw new SilklineError(
    'DOCUMENT_TOO_COMPLEX',
    `The feed declares over ${MAX_NAMESPACES} namespaces around its records.`,
  );
}

function withBase(markup: string, outer: string): string {
  const element = markup.includes('xml:base') ? parseXmlRecord(markup).document.elements[0] : undefined;
  return element ? baseWithin(attribute(element, 'xml:base'), outer) : outer;
}

/** Extracts the records from an XML text one at a time, without building the whole document's tree. */
export class XmlRecords {
  /** Some of the names of the elements outside the records. */
  readonly names: Set<string> = new Set();
  readonly #text: string;
  readonly #url: string;
  readonly #warn: Warn;
  readonly #anyTag: RegExp = tagPattern(ANY_NAME);
  readonly #patterns: Map<string, RegExp> = new Map();
  /** Set once a record lacks its end tag. From then on, each record's start tag also ends the previous record. */
  #endTagsMissing = false;

  constructor(text: string, warn: Warn, url = '') {
    this.#url = url;
    this.#text = text;
    this.#warn = warn;
  }

  /** The name of the first element. */
  get root(): string | undefined {
    return nextTag(this.#text, this.#anyTag, 0)?.name;
  }

  /** Yields each outermost element whose name passes `isRecord`. A truncated one is skipped with a warning. */
  *select(isRecord: (name: string) => boolean): Generator<Selection> {
    const text = this.#text;
    const open: { name: string; namespaces: Namespaces; base: string }[] = [];
    let count = 0;
    let at = 0;
    let truncated = false;
    for (let tag = nextTag(text, this.#anyTag, at); tag; tag = nextTag(text, this.#anyTag, at)) {
      const { name, kind, start } = tag;
      const { namespaces = {}, base = this.#url } = open.at(-1) ?? {};
      at = tag.end;
      if (kind === 'close') {
        // Search only the innermost open elements, so that many stray end tags cannot take quadratic time.
        const distance = open
          .slice(-32)
          .reverse()
          .findIndex((each) => each.name === name);
        open.length = name === open[0]?.name && distance < 0 ? 0 : open.length - distance - 1;
      } else if (isRecord(name)) {
        at = kind === 'empty' ? at : this.#endOfRecord(tag, open.at(-1)?.name);
        truncated = at < 0;
        if (truncated) break;
        count++;
        const record = parseXmlRecord(text.slice(start, at), namespaces);
        if (base !== this.#url || text.slice(start, at).includes('xml:base'))
          record.document.outerBase = base;
        yield record;
      } else {
        if (this.names.size < MAX_NAMES) this.names.add(name);
        if (kind !== 'open') continue;
        const markup = text.slice(start, at);
        open.push({ name, namespaces: withDeclarations(markup, namespaces), base: withBase(markup, base) });
      }
    }
    if (!truncated && open.length === 0) return;
    this.#warn(`is cut off after ${count} whole ${pluralize(count, 'record')}. The rest is missing.`, {
      incomplete: true,
    });
  }

  /** Where the record that `first` opens ends, or -1 if the text ends before it. */
  #endOfRecord(first: Tag, parent: string | undefined): number {
    const { name } = first;
    const pattern = this.#patterns.get(name) ?? tagPattern(name.replace(/[^\w:-]/g, '\\$&'));
    this.#patterns.set(name, pattern);
    let depth = 1;
    let following: number | undefined;
    for (
      let tag = nextTag(this.#text, pattern, first.end);
      tag;
      tag = nextTag(this.#text, pattern, tag.end)
    ) {
      if (tag.kind === 'close' && --depth === 0) return tag.end;
      if (tag.kind !== 'open') continue;
      if (this.#endTagsMissing) return tag.start;
      following ??= tag.start;
      depth++;
    }
    const end = following ?? this.#text.indexOf(`</${parent}>`, first.end);
    if (end >= 0 && !this.#endTagsMissing)
      this.#warn(`has a <${name}> without an end tag. It is read up to the next one.`);
    this.#endTagsMissing = true;
    return end;
  }
}
