// A structured clone loses data in silence: a URL becomes {}, and an instance loses its class. So values cross in the
// form in which a job stores them, and what that form cannot hold is an error.
import { SilklineError } from '../base/error.js';
import { encodeValue, type Json, STORABLE_TYPES, Unstorable } from '../jobs/stored-value.js';
import type { Settings } from '../model/callback.js';
import type { PackedSettings } from './messages.js';

export function notTransferable(what: string, advice: string): SilklineError {
  return new SilklineError('NOT_TRANSFERABLE', `With "threads", ${what}. ${advice} Or set "threads" to 1.`);
}

/** `root` names the value in the error, as in `item` or `data`. */
export function packValue(value: unknown, root: string): Json {
  try {
    return encodeValue(value, { keepsDeclarations: true });
  } catch (thrown) {
    if (!(thrown instanceof Unstorable)) throw thrown;
    throw notTransferable(
      `${root}${thrown.path} cannot be sent to another thread: it ${thrown.kind}`,
      STORABLE_TYPES,
    );
  }
}

/** Packs each property that can cross, and lists the others. */
export function packProperties(object: object | Settings): PackedSettings {
  const packed: PackedSettings = { values: {}, missing: [] };
  for (const [name, value] of Object.entries(object)) {
    try {
      packed.values[name] = packValue(value, name);
    } catch {
      packed.missing.push(name);
    }
  }
  return packed;
}

/** The error for a part of the run that exists only on the main thread. */
export function notThreadSafe(what: string, advice: string): SilklineError {
  const message = `With "threads", a callback cannot use ${what}, which is on the main thread. ${advice} Or set "threads" to 1.`;
  return new SilklineError('NOT_THREAD_SAFE', message);
}
