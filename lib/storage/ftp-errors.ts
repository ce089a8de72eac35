import { messageOf } from '../base/error.js';
import { isNetworkError, type Trouble } from './outage.js';

/** basic-ftp reports a lost connection without an error code. vsftpd says "OOPS" when its other process has ended. */
const LOST_CONNECTION: RegExp =
  /Timeout (?:\(|when)|FIN packet|closed connection unexpectedly|transmission error|socket is disconnected|no data connection|ECONN(?:RESET|REFUSED)|OOPS: (?:priv_sock|child died|vsf_sysutil_recv_peek)/;
const LIMIT_WORDING: RegExp =
  /(?:maximum|too many|limit)\b.*\b(?:client|connection|user|session|host)|(?:connection|session) limit|already connected/is;

/** The FTP reply code of an error, or undefined if the error is not a reply from the server. */
export function replyCodeOf(error: unknown): number | undefined {
  const { code } = error as { code?: unknown };
  return typeof code === 'number' ? code : undefined;
}

/** Whether the server says that it has too many connections. ProFTPD says so with 530, as it does for a wrong password. */
export function isConnectionLimit(error: unknown): boolean {
  const reply = replyCodeOf(error);
  return (reply === 421 || reply === 530) && LIMIT_WORDING.test(messageOf(error));
}

export function ftpTroubleOf(error: unknown): Trouble | undefined {
  if (isConnectionLimit(error)) return 'busy';
  const reply = replyCodeOf(error) ?? 0;
  // Replies from 400 to 499 are transient by definition. But 452 is a full disk, which waiting does not mend.
  const transient = reply >= 400 && reply < 500 && reply !== 452;
  return transient || isNetworkError(error) || LOST_CONNECTION.test(messageOf(error))
    ? 'unreachable'
    : undefined;
}
