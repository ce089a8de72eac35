import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../base/error.js';
import { ConnectionLost } from './postgres-errors.js';

/** Runs one statement, and resolves with its rows. */
export type Query = <T extends object>(text: string, values?: unknown[]) => Promise<T[]>;

/** What identifies a transaction after its connection is gone. */
export interface TransactionId {
  xid: string;
  pid: number;
  started: string;
  /** The server's latest checkpoint when the connection was made. Undefined if the server does not tell. */
  checkpoint: string | undefined;
}

const IDENTIFY =
  'SELECT txid_current()::text AS xid, pg_backend_pid() AS pid, extract(epoch FROM now())::text AS started';
const TERMINATE = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE pid = $1 AND extract(epoch FROM xact_start)::text = $2`;
const STATUS = 'SELECT txid_status($1) AS status';
/** Only the checkpoint of a shutdown or of the end of a recovery has nothing between its start and its record. */
const CHECKPOINT = `SELECT checkpoint_lsn::text AS id, checkpoint_lsn = redo_lsn AS restarted,
  ((split_part(next_xid, ':', 1)::bigint << 32) + split_part(next_xid, ':', 2)::bigint)::text AS "nextXid"
  FROM pg_control_checkpoint()`;
/** The SQLSTATE of `txid_status` for an id that the server has not given out. */
const FUTURE_ID = '22023';

interface Checkpoint {
  id: string;
  restarted: boolean;
  nextXid: string;
}

/** Resolves to undefined if the server hides its checkpoints, as some hosted ones do. Call it outside a transaction. */
export async function latestCheckpoint(query: Query): Promise<Checkpoint | undefined> {
  try {
    return (await query<Checkpoint>(CHECKPOINT))[0];
  } catch (error) {
    if (/^(?:42|0A|XX)...$/.test(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

export async function identifyTransaction(
  query: Query,
  checkpoint: string | undefined,
): Promise<TransactionId> {
  const [id] = await query<TransactionId>(IDENTIFY);
  return { ...(id as TransactionId), checkpoint };
}

/**
 * Ends the session of a transaction whose connection was lost. The server may not have noticed the loss. The session
 * would then keep its locks, and could still commit.
 */
export async function endTransaction(query: Query, { pid, started }: TransactionId): Promise<void> {
  try {
    await query(TERMINATE, [pid, started]);
  } catch (error) {
    // Without the right to end it, the session ends when the server notices the loss.
    if (codeOf(error) !== '42501') throw error;
  }
}

/** Finds out whether a COMMIT that got no answer has happened. */
export async function hasCommitted(query: Query, { xid, checkpoint }: TransactionId): Promise<boolean> {
  // A server that crashes forgets a transaction that had not reached its disk, and gives that id to another one.
  const latest = await latestCheckpoint(query);
  if (latest?.restarted && latest.id !== checkpoint && BigInt(latest.nextXid) <= BigInt(xid)) return false;
  for (let polls = 0; polls < 50; polls++) {
    try {
      const [row] = await query<{ status: string }>(STATUS, [xid]);
      if (row?.status !== 'in progress') return row?.status === 'committed';
    } catch (error) {
      if (codeOf(error) === FUTURE_ID) return false;
      throw error;
    }
    await sleep(20);
  }
  throw new ConnectionLost('the connection was lost during a commit, which the server has not finished');
}
