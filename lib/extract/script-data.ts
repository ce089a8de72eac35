import type { Token } from 'acorn';
import { acorn } from '#deferred';
import { describe } from '../base/check.js';
import { SilklineError } from '../base/error.js';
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
  return name.replace(/\[["']([^"'[]*)["']\]/g, '.$1').replace(GLOBAL_OBJECT, '');
}

/** A script's tokens up to its end or its first error, so that data before a broken part is still found. */
function* tokensOf(script: string): Generator<Token> {
  try {
    yield* acorn.tokenizer(script, { ecmaVersion: 'latest' });
  } catch {
    return;
  }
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
      if (closes || label === ';' || label === ',' || startsStatement) {
        yield { source: script.slice(open.start, previous.end), depth };
        open = undefined;
      }
    }
    if (closes) depth--;
    else if (label === '(' || label === '[' || label === '{' || label === '${') depth++;
    else if (isWord(token) && previous?.type.label !== '.') nameStart = token.start;
    else if (label === '=' && !open && previous && previous.end - nameStart < name.length + 50) {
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

/** The value in the script with this id, or the value that a script assigns to this name. */
export function scriptDataOf(page: Page, name: string): unknown {
  if (typeof name !== 'string' || name === '') {
    const message = `scriptData() takes a script's id or a variable's name, such as '__NEXT_DATA__', but got ${describe(name)}.`;
    throw new SilklineError('INVALID_ARGUMENT', message);
  }
  const scripts = page.root.document.elements.filter((element) => element.name === 'script');
  const named = scripts.find((script) => attribute(script, 'id') === name);
  const whole =
    named &&
    textContent(named)
      .trim()
      .replace(/^(?:<!--|<!\[CDATA\[)|(?:-->|\]\]>)$/g, '');
  const value =
    whole && /^\s*(?:[[{"'\d-]|JSON\.|(?:true|false|null)$)/.test(whole)
      ? literalValue(detach(whole))
      : undefined;
  if (value !== undefined) return value;
  const programs = scripts.filter((script) => JAVASCRIPT_TYPE.test(attribute(script, 'type') ?? ''));
  const isProgram = page.kind !== 'html' && page.kind !== 'xml' && page.kind !== 'binary';
  return assignedValue(plainName(name), isProgram ? [page.text] : programs.map(textContent));
}
