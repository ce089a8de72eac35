/*
 * Header objects have lower-case keys. Some servers look a header up by its exact spelling, so the names that the user
 * wrote with capitals are kept beside them, for the wire.
 */

/** Header names as they were written. A name in lower case is left out. */
export type HeaderNames = readonly string[];

const NAMES: unique symbol = Symbol.for('silkline.headerNames');

/** Whether HTTP allows the text as a header name or a method. */
export function isToken(text: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(text);
}

/** Records `name` in place of any other spelling of it. */
export function withName(names: HeaderNames | undefined, name: string): HeaderNames | undefined {
  const key = name.toLowerCase();
  const others = names?.filter((each) => each.toLowerCase() !== key) ?? [];
  if (name !== key) others.push(name);
  return others.length > 0 ? others : undefined;
}

/** The spellings of a run's `headers` option, once `mergeRunHeaders` has made it. */
export function namesOf(headers: object): HeaderNames | undefined {
  return (headers as { [NAMES]?: HeaderNames })[NAMES];
}

/** Merges two values of the `headers` option. The spellings are a hidden property, so the option keeps its shape. */
export function mergeRunHeaders(base: object | undefined, given: object): object {
  const written = [...Object.keys(given), ...(namesOf(given) ?? [])];
  const entries = Object.entries(given).map(([name, value]) => [name.toLowerCase(), value]);
  const value = written.reduce(withName, base && namesOf(base));
  return Object.defineProperty({ ...base, ...Object.fromEntries(entries) }, NAMES, { value });
}
