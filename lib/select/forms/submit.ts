import { encodings } from '#deferred';
import { checkOptions, describe, is, isRecord } from '../../base/check.js';
import { encodingFor } from '../../base/encoding.js';
import { SilklineError } from '../../base/error.js';
import { isHttp, parseUrl } from '../../base/url.js';
import type { Warn } from '../../base/warn.js';
import { outputEncoding } from '../resolve.js';
import type { Selection } from '../selection.js';
import { attribute, type ElementNode } from '../tree/nodes.js';
import { formBody, urlEncoded } from './body.js';
import { defaultFields } from './entries.js';
import { fill } from './fill.js';
import { findButton, findForm } from './find.js';
import { checkFieldNames } from './unknown-fields.js';
import type { FormOptions, FormValues } from './values.js';

export interface FormRequest {
  url: string;
  method: string;
  headers: Record<string, string>;
  body: Buffer | undefined;
}

/** The parts of a page that a form submission needs. */
interface FormPage {
  url: string;
  encoding: string;
  root: Selection;
  warn: Warn;
  resolve(href: string): URL | undefined;
}

function encodingOf(form: ElementNode, page: FormPage): string {
  const labels = attribute(form, 'accept-charset')?.split(/[\s,]+/) ?? [];
  return outputEncoding(labels.map(encodingFor).find(Boolean) ?? page.encoding);
}

function actionUrl(page: FormPage, action: string): URL {
  // An empty action is the page itself, whatever <base> says.
  const url = action.trim() === '' ? parseUrl(page.url) : page.resolve(action);
  if (url !== undefined && isHttp(url.href)) return url;
  const message = `The form's action, ${describe(action)}, is not an http(s) URL. Use request() to send the request that the page script would send.`;
  throw new SilklineError('FORM_NOT_SUBMITTABLE', message, { url: page.url });
}

function originHeader(page: FormPage, target: URL): string {
  const from = parseUrl(page.url);
  return from === undefined || (from.protocol === 'https:' && target.protocol !== 'https:')
    ? 'null'
    : from.origin;
}

/** What a browser sends when the form that `target` selects is filled with `values` and submitted. */
export function formRequest(
  page: FormPage,
  target: string | Selection,
  values: FormValues = {},
  options: FormOptions = {},
): FormRequest {
  checkOptions('submit()', options, { click: is.either(is.name, is.oneOf(false)) });
  if (!isRecord(values) || Symbol.iterator in values) {
    const message = `submit() takes the form's values as a plain object, such as { q: 'tea' }.`;
    throw new SilklineError('INVALID_FORM_VALUE', message);
  }
  const found = findForm(page.root, target, page.url);
  const button = findButton(page.root, found, values, options.click);
  const setting = (name: string): string =>
    (button && attribute(button, `form${name}`)) ?? attribute(found.form, name) ?? '';
  const method = setting('method').toLowerCase();
  if (method === 'dialog') {
    const message =
      'The form has method="dialog", so it sends no request. Use request() to send the request that the page script would send.';
    throw new SilklineError('FORM_NOT_SUBMITTABLE', message, { url: page.url });
  }
  const url = actionUrl(page, setting('action'));
  const encoding = encodingOf(found.form, page);
  const fields = defaultFields(found.controls, button, encodings.labelToName(encoding) as string);
  checkFieldNames(fields, values, page.warn);
  const entries = fill(fields, values);
  if (method !== 'post') {
    url.search = `?${urlEncoded(entries, encoding)}`;
    return { url: url.href, method: 'GET', headers: {}, body: undefined };
  }
  const { type, body } = formBody(entries, setting('enctype').toLowerCase(), encoding);
  return {
    url: url.href,
    method: 'POST',
    headers: { 'content-type': type, origin: originHeader(page, url) },
    body,
  };
}
