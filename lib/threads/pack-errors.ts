import { messageOf, SilklineError } from '../base/error.js';
import { restoreValue } from '../jobs/stored-value.js';
import type { Run } from '../model/callback.js';
import { RequestError } from '../model/response.js';
import type { PackedError } from './messages.js';
import { packRequest, unpackRequest } from './pack-requests.js';
import { packResponse, unpackResponse } from './pack-responses.js';
import { packProperties } from './pack-values.js';

const MAX_CAUSES = 5;

/** The built-in classes that an error keeps. Any other becomes an `Error` with the same `name`. */
const CLASSES: readonly ErrorConstructor[] = [TypeError, RangeError, SyntaxError, ReferenceError, URIError];

/** With `run`, the error of a `fetch` keeps its request and its response. */
export function packError(thrown: unknown, run?: Run, depth = 0): PackedError {
  if (!(thrown instanceof Error)) return { message: messageOf(thrown) };
  const { name, message, stack, cause } = thrown;
  const packed: PackedError = { name, message, stack, fields: packProperties(thrown).values };
  if (thrown instanceof SilklineError) packed.isSilkline = true;
  if (cause !== undefined && depth < MAX_CAUSES) packed.cause = packError(cause, undefined, depth + 1);
  if (run && thrown instanceof RequestError && thrown.request?.lineage?.role === 'side') {
    packed.request = packRequest(run.spider, thrown.request);
    packed.response = thrown.response && packResponse(run, thrown.response);
  }
  return packed;
}

function create(packed: PackedError, cause: unknown, run: Run | undefined): Error {
  const { name, message, request, response } = packed;
  if (run && request)
    return new RequestError(
      '',
      message,
      unpackRequest(request),
      response && unpackResponse(run, response),
      cause,
    );
  if (packed.isSilkline) return new SilklineError('', message, { cause });
  const Class = CLASSES.find((each) => each.name === name) ?? Error;
  return new Class(message, cause === undefined ? undefined : { cause });
}

export function unpackError(packed: PackedError, run?: Run): unknown {
  const { name, message, stack, fields = {} } = packed;
  if (name === undefined) return message;
  const error = create(packed, packed.cause && unpackError(packed.cause), run);
  if (error.name !== name)
    Object.defineProperty(error, 'name', { value: name, configurable: true, writable: true });
  return Object.assign(error, restoreValue(fields), { stack });
}
