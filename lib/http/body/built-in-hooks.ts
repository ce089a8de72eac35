import { SilklineError } from '../../base/error.js';
import type { ResponseHead } from '../../model/callback.js';
import { DropRequest } from '../../model/outcomes.js';
import { parseMediaType } from '../../select/kind.js';
import type { BodyContext } from '../context.js';
import type { HopOptions } from '../hop.js';

/** One body on its way in. */
export interface Arrival {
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
    `The body is larger than ${maxBytes} bytes. To take it, raise "maxBytes".`,
  );
}

function filterType({ head, options }: Arrival): void {
  const { request, status, headers } = head;
  // The run's list is about pages. A side request asks for one thing on purpose.
  const wanted = (request.lineage?.role === 'side' ? request.overrides : options)?.contentTypes;
  if (!wanted || !isSuccess(status)) return;
  const { essence } = parseMediaType(headers['content-type']);
  const fitting = ['*/*', essence, essence.replace(/\/.*/, '/*')];
  if (essence === '' || wanted.some((type) => fitting.includes(type.toLowerCase()))) return;
  throw new DropRequest('content-type', `Its type, ${essence}, is not among "contentTypes".`);
}

/** The header hook behind `contentTypes` and `maxBytes`. It runs after the user's. */
export function checkHead(arrival: Arrival): void {
  const { head, options } = arrival;
  filterType(arrival);
  // A chunk hook may want no more than the start of a large body.
  if (options.onChunk || head.request.method === 'HEAD') return;
  if ((head.expectedLength ?? 0) > options.maxBytes) throw tooLarge(options.maxBytes);
}

/** The chunk hook behind `maxBytes` and `warnBytes`. It runs before the user's. */
export function checkChunk(chunk: Buffer, { context, head, options }: Arrival): void {
  const before = head.received;
  head.received += chunk.length;
  if (head.received > options.maxBytes) throw tooLarge(options.maxBytes);
  if (head.received > options.warnBytes && before <= options.warnBytes && !options.sink) {
    context.log.warn(`The body of ${head.url} is larger than "warnBytes", ${options.warnBytes} bytes.`);
  }
}
