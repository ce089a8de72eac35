import { type Advise, type Check, check, checkOptions, describe, is, isRecord } from '../base/check.js';
import { SilklineError, wrapError } from '../base/error.js';
import { nearest } from '../base/nearest.js';
import { redact } from '../base/terminal-text.js';
import { parseUrl } from '../base/url.js';
import { Selection } from '../select/selection.js';
import { connectionSpecs } from './connection-options.js';
import { downloadInitChecks, downloadSpecs, hookSpecs } from './download-options.js';
import { type HeaderNames, isToken, withName } from './header-names.js';
import { foreignRequestKey } from './mistakes/foreign-keys.js';
import { checksOf } from './option-spec.js';
import type { Query } from './query.js';
import { renderInitChecks } from './render-options.js';
import { runSpecs } from './run-options.js';

/** What travels with a request to its callback. A job can store plain data only. */
// biome-ignore lint/suspicious/noExplicitAny: the callback that reads it knows what the other put there
export type RequestData = any;

type FormField = string | number | boolean;

/** The part of `RequestInit` that is plain data and is not an option of the run. */
export interface RequestFields {
  /**
   * The HTTP method.
   * @default 'GET', or 'POST' if there is a body
   */
  method?: string;
  /**
   * Headers to add. They replace headers of the same name, and `undefined` removes one. HTTP/1.1 sends each name as
   * you spell it.
   * @default {}
   */
  headers?: Readonly<Record<string, string | undefined>> | Headers;
  /**
   * Query parameters to merge into the URL. They replace parameters of the same name, and the others stay. An array
   * repeats the name. `undefined` and `null` remove it.
   * @default undefined
   * @example response.follow(response.url, { query: { page: 2 } })
   */
  query?: Query;
  /**
   * A body to send as it is. In `request.with()`, `null` removes the body.
   * @default undefined
   */
  body?: string | Uint8Array | null;
  /**
   * A body to send as JSON.
   * @default undefined
   */
  json?: unknown;
  /**
   * A body to send as a URL-encoded form.
   * @default undefined
   */
  form?: Readonly<Record<string, FormField | readonly FormField[] | undefined>> | URLSearchParams;
  /**
   * A value for the callback, which reads it as `response.data`. It is not sent to the server.
   * @default {}
   */
  data?: RequestData;
  /**
   * Requests with a higher priority are sent first.
   * @default 0
   */
  priority?: number;
  /**
   * With `false`, the URL is fetched even if it has been fetched before.
   * @default true
   */
  dedupe?: boolean;
  /**
   * The name of the cookie session.
   * @default the session of the page that yields the request, or else 'default'
   */
  session?: string;
  /**
   * The request waits in the queue until this time. A number is in milliseconds since 1970, like `Date.now()`.
   * @default 0
   */
  notBefore?: Date | number;
  /**
   * With `false`, the request does not join the group of the page that yields it.
   * @default undefined
   */
  group?: false;
}

const callback: Check = is.either(is.name, is.function);
const bytes: Check = check('bytes', (value) => value instanceof Uint8Array || value === null);

export const overrideChecks: Record<string, Check> = {
  ...checksOf({ ...downloadSpecs, ...hookSpecs }),
  ...downloadInitChecks,
  ...renderInitChecks,
};

const initChecks: Record<string, Check> = {
  ...overrideChecks,
  callback,
  onError: callback,
  method: check('an HTTP method', (value) => typeof value === 'string' && isToken(value)),
  headers: is.object,
  query: { ...is.object, hint: 'Write { query: { page: 2 } }.' },
  body: {
    ...is.either(is.string, bytes),
    hint: 'To send an object, write { json: value } or { form: fields }.',
  },
  json: is.anything,
  form: is.object,
  data: is.anything,
  priority: is.number,
  dedupe: is.boolean,
  session: is.name,
  notBefore: is.either(is.date, is.number),
  group: is.oneOf(false),
  url: is.string,
};

const advise: Advise = (name) => {
  if (Object.hasOwn(runSpecs, name) || Object.hasOwn(connectionSpecs, name))
    return `It applies to the whole run, so put it in the spider's "options".`;
  const forCallback = `To pass a value to the callback, write { data: { ${name} } }.`;
  return foreignRequestKey(name) ?? (nearest(name, Object.keys(initChecks)) ? undefined : forCallback);
};

const ADVISED: Pick<Check, 'advise'> = { advise };

export function checkInit(init: RequestFields): void {
  if (typeof init === 'string' || typeof init === 'function' || typeof init === 'number') {
    const line = typeof init === 'number' ? 'urls.map((url) => request(url))' : 'request(url, { callback })';
    const message = `Expected an object for a request, but got ${describe(init)}. Write ${line}.`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  checkOptions('a request', init, initChecks, ADVISED);
}

/**
 * Adds `given` to a copy of `base`, with names in lower case, and its spellings to `baseNames`. Refuses characters that
 * would end a header line.
 */
export function mergeHeaders(
  base: Record<string, string>,
  baseNames: HeaderNames | undefined,
  given: RequestFields['headers'],
): { headers: Record<string, string>; headerNames: HeaderNames | undefined } {
  const headers = { ...base };
  let headerNames = baseNames;
  if (!given) return { headers, headerNames };
  const iterable = Symbol.iterator in given;
  for (const [name, value] of iterable ? (given as Iterable<[string, string]>) : Object.entries(given)) {
    if (!isToken(name) || /[\0\r\n]/.test(value ?? '')) {
      const message = `The header ${JSON.stringify(name)} has a line break or another character that HTTP forbids.`;
      throw new SilklineError('INVALID_HEADER', message);
    }
    // A header that was copied from `request.headers` keeps its spelling.
    if (base[name] !== value) headerNames = withName(headerNames, name);
    if (value === undefined) delete headers[name.toLowerCase()];
    else headers[name.toLowerCase()] = String(value);
  }
  return { headers, headerNames };
}

function formText(form: NonNullable<RequestFields['form']>): string {
  if (form instanceof URLSearchParams) return form.toString();
  const fields = new URLSearchParams();
  // A Map or a FormData has its fields in no property.
  const entries = Symbol.iterator in form ? (form as Iterable<[string, unknown]>) : Object.entries(form);
  for (const [name, given] of entries) {
    for (const value of [given ?? []].flat()) {
      if (value instanceof Selection)
        throw new TypeError(`the field "${name}" is a selection; pass its text() or attr(name)`);
      if (isRecord(value)) throw new TypeError(`the field "${name}" is an object; send it with "json"`);
      if (typeof value === 'function')
        throw new TypeError(`the field "${name}" is a function; add the missing ()`);
      fields.append(name, String(value));
    }
  }
  return fields.toString();
}

/** The body that `init` asks for, with the content type that it implies. */
export function bodyOf({
  body,
  json,
  form,
}: RequestFields): { bytes: Buffer | undefined; type?: string } | undefined {
  if (body === undefined && json === undefined && form === undefined) return undefined;
  if ([body, json, form].filter((each) => each !== undefined).length > 1) {
    throw new SilklineError('INVALID_OPTION', 'A request takes only one of "body", "json" and "form".');
  }
  try {
    if (json !== undefined) return { bytes: Buffer.from(JSON.stringify(json)), type: 'application/json' };
    if (form) return { bytes: Buffer.from(formText(form)), type: 'application/x-www-form-urlencoded' };
  } catch (error) {
    throw wrapError(error, 'INVALID_OPTION', "Cannot write the request's body");
  }
  if (typeof body === 'string') return { bytes: Buffer.from(body) };
  return { bytes: body ? Buffer.from(body.buffer, body.byteOffset, body.byteLength) : undefined };
}

/** Validates and normalises the URL of a request. */
export function absoluteUrl(given: string | URL): string {
  if (typeof given !== 'string' && !(given instanceof URL)) {
    const advice = isRecord(given) && 'url' in given ? ' Write request(url, { callback, data }).' : '';
    throw new SilklineError('INVALID_URL', `Expected a URL, but got ${describe(given)}.${advice}`);
  }
  const text = String(given).trim();
  const url = parseUrl(text);
  if (url && /^(https?|file|data):$/.test(url.protocol)) return url.href;
  let fault = 'is not a valid URL';
  if (/^[./?#]/.test(text))
    fault = 'is relative. In a callback, use response.follow(); else write it in full';
  else if (/^[^\s/:]+(:\d+)?([/?#]|$)/.test(text)) fault = `has no scheme. Write it as "https://${text}"`;
  else if (url) fault = 'has a scheme that cannot be crawled. Use http or https';
  throw new SilklineError('INVALID_URL', redact(`The URL "${text.slice(0, 200)}" ${fault}.`));
}
