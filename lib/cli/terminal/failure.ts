import { messageOf, SilklineError } from '../../base/error.js';
import { safeText } from '../../base/terminal.js';
import { redact } from '../../base/terminal-text.js';
import { paint } from './text.js';

/** The codes of a command line that makes no sense, as against work that went wrong. */
const USAGE = 'USAGE';

export function usageError(message: string): SilklineError {
  return new SilklineError(USAGE, message);
}

/** The innermost `file:line` of a stack that is the user's own code. */
export function placeOf(thrown: unknown): string | undefined {
  const own = new URL('../../', import.meta.url).pathname;
  const stack = thrown instanceof Error ? (thrown.stack ?? '') : '';
  const places = stack.matchAll(
    /^(?: +at (?:.*\(|async )?)?(?:file:\/\/)?((?:\/|[A-Z]:\\).*?:\d+)(?::\d+\)?)?$/gm,
  );
  return [...places]
    .map((found) => found[1] as string)
    .find(
      (place) =>
        !place.includes(own) && !place.includes(decodeURI(own)) && !/[\\/]node_modules[\\/]/.test(place),
    );
}

/** One message for anything that was thrown, with the user's line in place of a stack. */
export function explain(thrown: unknown): string {
  if (thrown instanceof SilklineError) return thrown.message;
  const place = placeOf(thrown);
  const kind = thrown instanceof Error && thrown.name !== 'Error' ? `${thrown.name}: ` : '';
  return `${kind}${messageOf(thrown)}${place ? ` (at ${place})` : ''}`;
}

/** Says why a command failed, and sets the exit code. SILKLINE_STACK=1 adds the stack. */
export function reportFailure(thrown: unknown): void {
  const details = process.env.SILKLINE_STACK && thrown instanceof Error ? `\n${stackOf(thrown)}` : '';
  process.stderr.write(`${paint('red', 'error:')} ${safeText(redact(explain(thrown) + details))}\n`);
  process.exitCode = thrown instanceof SilklineError && thrown.code === USAGE ? 2 : 1;
}

function stackOf(error: Error): string {
  return `${error.stack}${error.cause instanceof Error ? `\nCaused by ${stackOf(error.cause)}` : ''}`;
}
