import { messageOf, type SilklineError } from '../base/error.js';
import { storageError, transientStorageError } from './failure.js';
import { isNetworkError, type Trouble } from './outage.js';

const ADVICE: Readonly<Record<string, string>> = {
  CredentialsProviderError:
    'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or write s3://key:secret@bucket/path.',
  NoSuchBucket: 'Create the bucket first.',
};

/** 409 means that two writes to one key overlapped. It does not say that either succeeded. */
const TRANSIENT_STATUSES: ReadonlySet<number | undefined> = new Set([408, 409, 429, 500, 502, 503, 504]);
/** These come with another status, or with none. A server that restarts may forget a multipart upload. */
const TRANSIENT_NAMES: ReadonlySet<string> = new Set([
  'BadDigest',
  'IncompleteBody',
  'InternalError',
  'NoSuchUpload',
  'RequestTimeout',
  'SlowDown',
  'TimeoutError',
]);

type SdkError = Error & { $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean } };

export function statusOf(error: unknown): number | undefined {
  return (error as SdkError).$metadata?.httpStatusCode;
}

export function s3TroubleOf(error: unknown): Trouble | undefined {
  const { name, $metadata } = error as SdkError;
  const transient =
    isNetworkError(error) ||
    TRANSIENT_STATUSES.has(statusOf(error)) ||
    TRANSIENT_NAMES.has(name) ||
    // The SDK has learnt the server's time from this answer, and signs the next request with it.
    $metadata?.clockSkewCorrected;
  return transient ? 'unreachable' : undefined;
}

export function s3Error(error: unknown, action: string): SilklineError {
  const { name } = error as Error;
  const status = statusOf(error);
  const why = `${messageOf(error)}${status ? ` (${name}, status ${status})` : ''}. ${ADVICE[name] ?? ''}`;
  const cause = new Error(why.trim(), { cause: error });
  const trouble = s3TroubleOf(error);
  return trouble
    ? transientStorageError(cause, action, trouble)
    : storageError(cause, action, name === 'KeyTooLongError');
}
