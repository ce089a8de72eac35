import { codeOf, messageOf, type SilklineError } from '../base/error.js';
import { storageError, transientStorageError } from './failure.js';
import { isNetworkError } from './outage.js';

/** 410 means that the server has forgotten an upload, which must then start again. */
const TRANSIENT_STATUSES: ReadonlySet<number | undefined> = new Set([408, 410, 429, 500, 502, 503, 504]);
/** A checksum did not match, or an answer was cut short. */
const TRANSIENT_CODES: ReadonlySet<string | undefined> = new Set([
  'ERR_STREAM_PREMATURE_CLOSE',
  'FILE_NO_UPLOAD',
]);

const ADVICE: readonly [symptom: RegExp, advice: string][] = [
  [
    /default credentials|anonymous caller|invalid_grant|status 401/i,
    'Set GOOGLE_APPLICATION_CREDENTIALS to a key file, or run "gcloud auth application-default login".',
  ],
  [/uniform bucket-level access/i, 'Remove "acl" from the URL.'],
  [/status 403/, 'The account needs the role "Storage Object User" on the bucket.'],
  [/bucket does not exist/i, 'Create the bucket first.'],
];

/** The client has several kinds of errors, and each keeps the status in another place. */
interface ClientError {
  code?: unknown;
  type?: string;
  response?: { status?: number; data?: { error?: { message?: string } } };
}

export function gcsStatusOf(error: unknown): number | undefined {
  const { code, response } = error as ClientError;
  return typeof code === 'number' ? code : response?.status;
}

/** The message of a failed download is the server's whole JSON answer. */
function reasonOf(error: unknown): string {
  const text = (error as ClientError).response?.data?.error?.message ?? messageOf(error);
  try {
    return String(JSON.parse(text).error.message);
  } catch {
    // Anyone who knows an upload's id can write to that upload.
    return text
      .replace(/(?<=upload_id=)[^\s&]+/g, '***')
      .replace(/\s+/g, ' ')
      .trim()
      .slice(0, 500);
  }
}

/** The result does not keep the client's error, because that holds the request with its credentials. */
export function gcsError(error: unknown, action: string): SilklineError {
  const status = gcsStatusOf(error);
  const why = `${reasonOf(error).replace(/\.$/, '')}${status ? ` (status ${status})` : ''}.`;
  const advice = ADVICE.find(([symptom]) => symptom.test(why))?.[1];
  const cause = new Error(advice ? `${why} ${advice}` : why);
  const transient =
    isNetworkError(error) ||
    TRANSIENT_STATUSES.has(status) ||
    TRANSIENT_CODES.has(codeOf(error)) ||
    /-timeout$/.test((error as ClientError).type ?? '');
  return transient
    ? transientStorageError(cause, action, 'unreachable')
    : storageError(cause, action, status === 400 && /object name|object length/i.test(why));
}
