/** What an error may carry beside its code and message. */
export interface ErrorDetails {
  cause?: unknown;
  /** The URL that the error is about. */
  url?: string;
}

const BRAND: unique symbol = Symbol.for('silkline.error');

/** Every error that Silkline raises. Branch on `code`, which is stable; the message is for people. */
export class SilklineError extends Error {
  /** Names the kind of error, such as `HTTP_STATUS`. It stays the same in later releases. */
  readonly code: string;
  /** The URL that the error is about, if there is one. */
  declare readonly url?: string;

  constructor(code: string, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    if (details.url !== undefined) this.url = details.url;
  }

  static {
    Object.defineProperties(SilklineError.prototype, {
      name: { value: 'SilklineError', writable: true, configurable: true },
      [BRAND]: { value: true },
    });
  }

  /** Goes by a brand, since the command line and a spider may each load a copy of the package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass inherits this method and must not match its parent
    if (this !== SilklineError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && !thrown.message) return thrown.errors.map(messageOf).join('; ');
  if (thrown instanceof Error) return thrown.message || thrown.name;
  if (typeof thrown !== 'object' || thrown === null) return String(thrown);
  if ('message' in thrown && typeof thrown.message === 'string') return thrown.message;
  return 'toString' in thrown ? String(thrown) : 'an object that is not an Error';
}

/** The `code` of anything that was thrown, such as `ENOENT`. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Whether a write failed because the disk or the user's quota is full. */
export function isDiskFull(thrown: unknown): boolean {
  const code = codeOf(thrown);
  return code === 'ENOSPC' || code === 'EDQUOT';
}

/** Keeps a Silkline error as it is, and wraps anything else under `code`, with `context` before its message. */
export function wrapError(thrown: unknown, code: string, context: string): SilklineError {
  if (thrown instanceof SilklineError) return thrown;
  return new SilklineError(code, `${context}: ${messageOf(thrown)}`, { cause: thrown });
}
