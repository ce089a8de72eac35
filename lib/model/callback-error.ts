import { messageOf, SilklineError } from '../base/error.js';
import { adviceOnError } from './mistakes/foreign-members.js';

/** A callback's name for messages: `The callback "product"`. */
export function labelOf(reference: string | CallableFunction | undefined, otherwise: string): string {
  const name = typeof reference === 'function' ? (reference as { name: string }).name : reference;
  return `The callback "${name || otherwise}"`;
}

/** An exception of the user's code, with the callback's name and the line that threw. */
export function callbackError(thrown: unknown, label: string): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  const stack = thrown instanceof Error ? (thrown.stack ?? '') : '';
  const place = /^ +at (?:.*\()?((?:file:|\/|[A-Z]:\\).*:\d+):\d+\)?$/m.exec(stack)?.[1];
  const kind = thrown instanceof Error ? `${thrown.name}: ` : '';
  const advice = adviceOnError(thrown, place);
  const message = `${label} threw ${kind}${messageOf(thrown)}${place ? ` (at ${place})` : ''}${advice && `. ${advice}`}`;
  return new SilklineError('CALLBACK_FAILED', message, { cause: thrown });
}
