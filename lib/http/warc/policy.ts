import type { Next } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';
import type { Replayer } from './replayer.js';

/** What takes the place of the network in a replay. */
export interface ReplaySource {
  open(): Promise<void>;
  send: Next;
  close(): Promise<void>;
}

/** The source behind the `replay` option. Its code loads, and its archives are indexed, when the run opens. */
export function replaySource(context: DownloadContext, given: string | readonly string[]): ReplaySource {
  let opened: Promise<Replayer> | undefined;

  function open(): Promise<Replayer> {
    opened ??= import('./replayer.js').then(({ Replayer }) => Replayer.open(context, [given].flat()));
    return opened;
  }

  return {
    open: async () => void (await open()),
    send: async (request) => (await open()).send(request),
    close: async () => (await opened?.catch(() => undefined))?.close(),
  };
}
