import { messageOf, SilklineError } from '../../base/error.js';
import { safeText } from '../../base/terminal.js';
import { redact } from '../../base/terminal-text.js';
import { userLocation } from '../../base/user-location.js';
import { styleText } from './text.js';

/** The error code for an invalid command line. It exits with 2, and any other failure exits with 1. */
const USAGE = 'USAGE';

export function usageError(message: string): SilklineError {
  return new SilklineError(USAGE, message);
}

/** A message for any thrown value. It names the line in the user's code instead of showing a stack. */
export function formatError(thrown: unknown): string {
  if (thrown instanceof SilklineError) return thrown.message;
  const location = userLocation(thrown);
  const kind = thrown instanceof Error && thrown.name !== 'Error' ? `${thrown.name}: ` : '';
  return `${kind}${messageOf(thrown)}${location ? ` (at ${location})` : ''}`;
}

/** Prints why a command failed, and sets the exit code. SILKLINE_STACK=1 adds the stack. */
export function reportFailure(thrown: unknown): void {
  const details = process.env.SILKLINE_STACK && thrown instanceof Error ? `\n${stackOf(thrown)}` : '';
  process.stderr.write(`${styleText('red', 'error:')} ${safeText(redact(formatError(thrown) + details))}\n`);
  const code = thrown instanceof SilklineError ? thrown.code : undefined;
  // A crawl that has both failed and missed an expectation has set code 1 already.
  if (code === 'EXPECTATION_FAILED') process.exitCode ||= 3;
  else process.exitCode = code === USAGE ? 2 : 1;
}

function stackOf(error: Error): string {
  return `${error.stack}${error.cause instanceof Error ? `\nCaused by ${stackOf(error.cause)}` : ''}`;
}
