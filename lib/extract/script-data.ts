import type { Token } from 'acorn';
import { acorn } from '#deferred';
import { describe, isRecord } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { decodeEntities } from '../select/html/entities.js';
import type { Page } from '../select/page.js';
import { attribute } from '../select/tree/nodes.js';
import { detach, textContent } from '../select/tree/text.js';
import { literalValue } from './js-literal.js';

/** A value that a script assigns to the wanted name. */
interface Assignment {
  source: string;
  /** How many brackets are open around it. */
  depth: number;
}

const GLOBAL_OBJECT = /^(?:window|self|globalThis|this)\./;
const JAVASCRIPT_TYPE = /^\s*(?:$|module)|script/i;

/** `window['app'].state` and `app.state` are the same name. */
function plainName(name: string): string {
  return name
    .replace(/\s+/g, '')
    .replace(/\[["']([^"'[]*)["']\]/g, '.$1')
    .replace(GLOBAL_OBJECT, '');
}

/** A script's tokens up to its end or its first error, so that data before a broken part is still found. */
function* tokensOf(script: string): Generator<Token> {
  try {
    yield* acorn.tokenizer(script, { ecmaVersion: 'latest' });
  } catch {
    return;
  }
}

/** `=`, or `||=` and `??=`, which give a default. */
function isAssignment({ type, start }: Token, script: string): boolean {
  return type.label === '=' || (type.label === '_=' && /^(?:\|\||\?\?)/.test(script.slice(start, start + 2)));
}

const isWord = ({ type }: Token): boolean => type.label === 'name' || type.keyword !== undefined;

/**
 * Finds the assignments by tokens. That skips strings and comments as a parser does, and takes linear time however
 * many names a script declares.
 */
function* assignmentsTo(name: string, script: string): Generator<Assignment> {
  let depth = 0;
  let previous: Token | undefined;
  /** Where the name before the current token starts, such as `window.app["state"]`. */
  let nameStart = 0;
  let open: { start: number; depth: number } | undefined;
  for (const token of tokensOf(script)) {
    const { label } = token.type;
    const closes = label === ')' || label === ']' || label === '}';
    if (open?.depth === depth && previous) {
      // Without a semicolon, a word after a complete value starts the next statement.
      const startsStatement =
        isWord(token) && /^(?:[)\]}`]|name|string|num|null|true|false)$/.test(previous.type.label);
      // An object cannot be called, so a parenthesis after one starts a statement too.
      const startsCall = label === '(' && previous.type.label === '}';
      if (closes || label === ';' || label === ',' || startsStatement || startsCall) {
        yield { source: script.slice(open.start, previous.end), depth };
        open = undefined;
      }
    }
    if (closes) depth--;
    else if (label === '(' || label === '[' || label === '{' || label === '${') depth++;
    else if (isWord(token) && previous?.type.label !== '.') nameStart = token.start;
    else if (
      isAssignment(token, script) &&
      !open &&
      previous &&
      previous.end - nameStart < name.length + 50
    ) {
      if (plainName(script.slice(nameStart, previous.end)) === name) open = { start: token.end, depth };
    }
    previous = token;
  }
  if (open) yield { source: script.slice(open.start), depth: open.depth };
}

function isEmpty(value: unknown): boolean {
  return value === null || value === '' || (typeof value === 'object' && Object.keys(value).length === 0);
}

/** Of several assignments, the last of the outermost counts. An empty value counts only if there is no other. */
function assignedValue(name: string, scripts: readonly string[]): unknown {
  const word = name.slice(name.lastIndexOf('.') + 1);
  let best: { value: unknown; rank: number } | undefined;
  for (const script of scripts.filter((each) => each.includes(word))) {
    for (const { source, depth } of assignmentsTo(name, script)) {
      const value = literalValue(detach(source));
      if (value === undefined) continue;
      const rank = isEmpty(value) ? Number.POSITIVE_INFINITY : depth;
      if (best === undefined || rank <= best.rank) best = { value, rank };
    }
  }
  return best?.value;
}

/** The value of a name, or else that property of an assigned object: `state.user` in `state = { user }`. */
function valueAt(name: string, scripts: readonly string[]): unknown {
  const value = assignedValue(name, scripts);
  const dot = name.lastIndexOf('.');
  if (value !== undefined || dot < 0) return value;
  const [owner, key] = [valueAt(name.slice(0, dot), scripts), name.slice(dot + 1)];
  return isRecord(owner) && Object.hasOwn(owner, key) ? owner[key] : undefined;
}

const FIRST_ASSIGNMENT = /^(?:(?:var|let|const)\s+)?([\w$.]{1,100})\s*=/;

/** The value of a script that is only a literal. */
function wholeLiteral(script: string): unknown {
  if (!/^(?:[[{"'\d-]|JSON\.|(?:true|false|null)$)/.test(script)) return undefined;
  // Some templates escape a script's JSON as if it were the text of an element.
  const isEscaped = /^[[{\s]+&(?:quot|#34);/.test(script);
  return literalValue(detach(isEscaped ? decodeEntities(script, true) : script));
}

/** The value in the script with this id, or the value that a script assigns to this name. */
export function scriptDataOf(page: Page, given: string): unknown {
  if (typeof given !== 'string' || given === '') {
    const message = `scriptData() takes a script's id or a variable's name, such as '__NEXT_DATA__', but got ${describe(given)}.`;
    throw new SilklineError('INVALID_ARGUMENT', message);
  }
  // The name may come as a selector, or as it stands in the script: `#data` or `var state =`.
  const name = given.replace(/^(?:(?:script)?#|(?:var|let|const) )| ?= ?$/g, '');
  const scripts = page.root.document.elements.filter((element) => element.name === 'script');
  const named = scripts.find((script) => attribute(script, 'id') === name);
  const text = named
    ? textContent(named)
        .replace(/^\s*(?:<!--|<!\[CDATA\[)|(?:-->|\]\]>)\s*$/g, '')
        .trim()
    : '';
  const literal = wholeLiteral(text);
  if (literal !== undefined) return literal;
  const programs = scripts.filter((script) => JAVASCRIPT_TYPE.test(attribute(script, 'type') ?? ''));
  const isProgram = page.kind !== 'html' && page.kind !== 'xml' && page.kind !== 'binary';
  const assigned = valueAt(plainName(name), isProgram ? [page.text] : programs.map(textContent));
  const first = FIRST_ASSIGNMENT.exec(text)?.[1];
  return assigned === undefined && first ? assignedValue(plainName(first), [text]) : assigned;
}
