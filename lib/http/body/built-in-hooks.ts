import { SilklineError } from '../../base/error.js';
import type { ResponseHead } from '../../model/callback.js';
import { DropRequest } from '../../model/outcomes.js';
import { parseMediaType } from '../../select/kind.js';
import type { BodyContext } from '../context.js';
import type { HopOptions } from '../hop.js';

/** What the hooks need to know about a response whose body is being read. */
export interface IncomingBody {
  readonly context: BodyContext;
  readonly head: ResponseHead;
  readonly options: HopOptions;
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

export function tooLarge(maxBytes: number): SilklineError {
  return new SilklineError(
    'TOO_LARGE',
    `The body is larger than ${maxBytes} bytes. To download it, raise "maxBytes".`,
  );
}

function filterType({ head, options }: IncomingBody): void {
  const { request, status, headers } = head;
  // The run's `contentTypes` applies to pages. A side request asks for a specific resource, so only its own list
  // applies.
  const allowed = (request.lineage?.role === 'side' ? request.overrides : options)?.contentTypes;
  if (!allowed || !isSuccess(status)) return;
  const { essence } = parseMediaType(headers['content-type']);
  const matching = ['*/*', essence, essence.replace(/\/.*/, '/*')];
  if (essence === '' || allowed.some((type) => matching.includes(type.toLowerCase()))) return;
  throw new DropRequest('content-type', `Its type, ${essence}, is not among "contentTypes".`);
}

/**
 * Enforces `contentTypes` and `maxBytes` on the headers. It runs after the user's `onHeaders`, so that hook can stop
 * the download before these checks fail it.
 */
export function checkHead(incoming: IncomingBody): void {
  const { head, options } = incoming;
  filterType(incoming);
  // Do not reject on Content-Length here: `onChunk` may stop after the start of a large body, and HEAD and 304 have no
  // body.
  if (options.onChunk || head.request.method === 'HEAD' || head.status === 304) return;
  if ((head.expectedLength ?? 0) > options.maxBytes) throw tooLarge(options.maxBytes);
}

/**
 * Counts a decompressed chunk, and enforces `maxBytes` and `warnBytes`. It runs before the user's `onChunk`, so that
 * hook sees the updated `received` and no data past the limit.
 */
export function checkChunk(chunk: Buffer, { context, head, options }: IncomingBody): void {
  const before = head.received;
  head.received += chunk.length;
  if (head.received > options.maxBytes) throw tooLarge(options.maxBytes);
  if (head.received > options.warnBytes && before <= options.warnBytes && !options.sink) {
    context.log.warn(`The body of ${head.url} is larger than "warnBytes", ${options.warnBytes} bytes.`);
  }
}
