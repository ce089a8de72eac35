import { check, checkOptions } from '../base/check.js';
import { messageOf, SilklineError } from '../base/error.js';
import { type ParseJsonOptions, parseExactly } from './big-integers.js';

const bigIntegers = check(
  '"string", "bigint" or "number"',
  (value) => value === 'string' || value === 'bigint' || value === 'number',
);

export function checkJsonOptions(where: string, options: ParseJsonOptions | undefined): void {
  if (options !== undefined) checkOptions(where, options, { bigIntegers });
}

export function parseJson(text: string, url: string, options?: ParseJsonOptions): unknown {
  try {
    return parseExactly(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text, options);
  } catch (cause) {
    const start = text.slice(0, 1000).trimStart();
    const reason = text === '' ? 'it is empty' : start[0] === '<' ? 'it is markup' : messageOf(cause);
    const message = `The body is not JSON: ${reason.replace(/\p{Cc}+/gu, ' ')}. Check response.status and response.text.`;
    throw new SilklineError('INVALID_JSON', message, { cause, url });
  }
}
