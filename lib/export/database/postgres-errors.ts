import { codeOf, messageOf } from '../../base/error.js';
import { isNetworkError, type Trouble } from '../../storage/outage.js';

/** The SQLSTATE codes of a server that is starting or shutting down, and of one that has too many clients. */
const BUSY_CODES: ReadonlySet<string | undefined> = new Set(['57P03', '53300']);
/** The SQLSTATE codes with which a server or a connection pooler ends a session. */
const ENDED_CODES: RegExp = /^(?:08...|57P0[12])$/;
/** The driver reports these without a code. The last is a server's refusal to start a session, in place of TLS. */
const LOST_CONNECTION: RegExp =
  /^Connection terminated|^timeout expired|error establishing an SSL connection/;

/** The connection was lost, or no server could take it. The transaction can run again later. */
export class ConnectionLost extends Error {}

export function postgresTroubleOf(error: unknown): Trouble | undefined {
  const code = codeOf(error);
  if (BUSY_CODES.has(code)) return 'busy';
  const lost =
    error instanceof ConnectionLost ||
    isNetworkError(error) ||
    ENDED_CODES.test(code ?? '') ||
    LOST_CONNECTION.test(messageOf(error)) ||
    // A server that stops removes its Unix socket.
    (code === 'ENOENT' && (error as NodeJS.ErrnoException).syscall === 'connect');
  return lost ? 'unreachable' : undefined;
}
