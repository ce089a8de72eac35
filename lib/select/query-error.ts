import { SilklineError } from '../base/error.js';

/** An error that quotes a query and puts a caret under the character at `position`. */
export function queryError(
  language: 'CSS' | 'XPath',
  source: string,
  position: number,
  reason: string,
  cause?: unknown,
): SilklineError {
  const from = Math.max(0, position - 100);
  const quoted = source.slice(from, position + 100).replace(/[\s\p{Cc}]/gu, ' ');
  const name = language === 'CSS' ? 'CSS selector' : 'XPath expression';
  const message = `Bad ${name} at character ${position + 1}: ${reason}\n  ${quoted}\n  ${' '.repeat(position - from)}^`;
  return new SilklineError('INVALID_SELECTOR', message, { cause });
}
