// Lets the command line's built-in spider run in threads. Neither key is public.
import type { Run } from '../model/callback.js';

/** On a spider: the arguments from which a worker makes it, with the `createSpider` that its module exports. */
export const FACTORY_ARGS: unique symbol = Symbol.for('silkline.factory-args');

/**
 * On a spider: an object whose methods keep the state that all threads share. Each takes the run, and then plain data.
 * On a worker's run: a proxy for that object.
 */
export const SHARED: unique symbol = Symbol.for('silkline.shared');

/** The main thread's instance of `own`, which is the spider's `SHARED`. */
export function shared<T extends object>(run: Run, own: T): T {
  return Reflect.get(run, SHARED) ?? own;
}
