// JavaScript gives `undefined` for a property that does not exist, so such a slip would only leave a field empty.
// These accessors explain it. Correct code never calls them.
import { SilklineError } from '../base/error.js';
import type { Warn } from '../base/warn.js';

/** Makes a read of each property warn with its advice. The value stays `undefined` until it is assigned. */
export function warnOnRead<Owner extends object>(
  prototype: Owner,
  owner: string,
  warnOf: (instance: Owner) => Warn,
  advice: Readonly<Record<string, string>>,
): void {
  for (const [name, line] of Object.entries(advice)) {
    const member = name === '0' ? '[index]' : `"${name}"`;
    Object.defineProperty(prototype, name, {
      configurable: true,
      get(this: Owner) {
        if (!Object.hasOwn(this, 'constructor'))
          warnOf(this)(`missing ${owner} ${name}`, `A ${owner} has no ${member}. Write ${line}.`);
        return undefined;
      },
      set(value: unknown) {
        Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
}

/**
 * Makes each method throw where its `()` is missing: if it is put in a string, or if one of the listed fields of its
 * result is read from the method itself.
 */
export function requireCall(prototype: object, methods: Readonly<Record<string, readonly string[]>>): void {
  for (const [name, fields] of Object.entries(methods)) {
    const method: object = Reflect.get(prototype, name);
    const refuse = (rest: string) => (): never => {
      const message = `"${name}" is a method. Add the missing parentheses: ${name}()${rest}.`;
      throw new SilklineError('INVALID_ARGUMENT', message);
    };
    Object.defineProperty(method, Symbol.toPrimitive, { value: refuse('') });
    for (const field of fields) Object.defineProperty(method, field, { get: refuse(`.${field}`) });
  }
}
