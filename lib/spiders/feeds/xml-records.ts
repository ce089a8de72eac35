import { SilklineError } from '../../base/error.js';
import { parseXmlRecord } from '../../select/parse.js';
import type { Selection } from '../../select/selection.js';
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
const MOST_NAMES = 200;
/** Each record gets a copy of the namespaces around it, so their number needs a bound. */
const MOST_NAMESPACES = 100;

export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

function finderOf(name: string): RegExp {
  return new RegExp(`<!--|<!\\[CDATA\\[|<\\?|<!DOCTYPE[^<>[]*\\[|<(/?)(${name})(?=[\\s/>])`, 'g');
}

/** The place after the `>` that ends a tag, or -1. A `>` inside a quoted value does not end it. */
function endOfTag(text: string, from: number): number {
  if (text[from] === '>') return from + 1;
  const token = /=\s*(?:"[^"<]*"|'[^'<]*')|>/g;
  token.lastIndex = from;
  for (let found = token.exec(text); found; found = token.exec(text)) {
    if (found[0] === '>') return token.lastIndex;
  }
  return -1;
}

/** The next tag that `finder` matches outside comments, CDATA, instructions and the doctype. */
function nextTag(text: string, finder: RegExp, from: number): Tag | undefined {
  finder.lastIndex = from;
  for (let found = finder.exec(text); found; found = finder.exec(text)) {
    const [opening, slash, name] = found;
    if (name !== undefined) {
      const end = endOfTag(text, finder.lastIndex);
      const kind = slash ? 'close' : text[end - 2] === '/' ? 'empty' : 'open';
      return end < 0 ? undefined : { name, start: found.index, end, kind };
    }
    const closing = SKIPPED[opening] ?? ']';
    const end = text.indexOf(closing, finder.lastIndex);
    if (end < 0) return undefined;
    finder.lastIndex = end + closing.length;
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
  if (Object.keys(all).length <= MOST_NAMESPACES) return all;
  throw new SilklineError(
    'DOCUMENT_TOO_COMPLEX',
    `The feed declares over ${MOST_NAMESPACES} namespaces around its records.`,
  );
}

/** Cuts the records out of an XML text without building its tree. */
export class XmlRecords {
  /** Some of the names of the elements outside the records. */
  readonly names: Set<string> = new Set();
  readonly #text: string;
  readonly #warn: Warn;
  readonly #anyTag: RegExp = finderOf(ANY_NAME);
  readonly #finders: Map<string, RegExp> = new Map();
  /** Set once a record has turned out to lack its end tag. From then on, the start of one ends the one before. */
  #flat = false;

  constructor(text: string, warn: Warn) {
    this.#text = text;
    this.#warn = warn;
  }

  /** The name of the first element. */
  get root(): string | undefined {
    return nextTag(this.#text, this.#anyTag, 0)?.name;
  }

  /** Each outermost element that `isRecord` takes by its name. One that is cut off is left out, with a warning. */
  *select(isRecord: (name: string) => boolean): Generator<Selection> {
    const text = this.#text;
    const open: { name: string; namespaces: Namespaces }[] = [];
    let count = 0;
    let at = 0;
    let cut = false;
    for (let tag = nextTag(text, this.#anyTag, at); tag; tag = nextTag(text, this.#anyTag, at)) {
      const { name, kind, start } = tag;
      const namespaces = open.at(-1)?.namespaces ?? {};
      at = tag.end;
      if (kind === 'close') {
        // Looking only a little way up keeps stray end tags cheap.
        const near = open
          .slice(-32)
          .reverse()
          .findIndex((each) => each.name === name);
        open.length = name === open[0]?.name && near < 0 ? 0 : open.length - near - 1;
      } else if (isRecord(name)) {
        at = kind === 'empty' ? at : this.#endOfRecord(tag, open.at(-1)?.name);
        cut = at < 0;
        if (cut) break;
        count++;
        yield parseXmlRecord(text.slice(start, at), namespaces);
      } else {
        if (this.names.size < MOST_NAMES) this.names.add(name);
        if (kind === 'open')
          open.push({ name, namespaces: withDeclarations(text.slice(start, at), namespaces) });
      }
    }
    if (!cut && open.length === 0) return;
    this.#warn(`is cut off after ${count} whole ${count === 1 ? 'record' : 'records'}. The rest is missing.`);
  }

  /** Where the record that `first` opens ends, or -1 if the text ends before it. */
  #endOfRecord(first: Tag, parent: string | undefined): number {
    const { name } = first;
    const finder = this.#finders.get(name) ?? finderOf(name.replace(/[^\w:-]/g, '\\$&'));
    this.#finders.set(name, finder);
    let depth = 1;
    let following: number | undefined;
    for (let tag = nextTag(this.#text, finder, first.end); tag; tag = nextTag(this.#text, finder, tag.end)) {
      if (tag.kind === 'close' && --depth === 0) return tag.end;
      if (tag.kind !== 'open') continue;
      if (this.#flat) return tag.start;
      following ??= tag.start;
      depth++;
    }
    const end = following ?? this.#text.indexOf(`</${parent}>`, first.end);
    if (end >= 0 && !this.#flat)
      this.#warn(`has a <${name}> without an end tag. It is read up to the next one.`);
    this.#flat = true;
    return end;
  }
}
