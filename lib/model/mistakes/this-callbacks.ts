import type { Warn } from '../../base/warn.js';
import type { Spider } from '../callback.js';

/** `this.detail` is undefined for a function in `callbacks`. A request with that callback would go to `parse`. */
export function checkThisCallbacks(spider: Spider, warn: Warn): void {
  const { parse, start, callbacks = {} } = spider;
  for (const code of [parse, start, ...Object.values(callbacks)]) {
    if (typeof code !== 'function') continue;
    for (const [, name = ''] of String(code).matchAll(
      /(?:,|\bcallback:|\bonError:)\s*this\.(\w+)\s*[,)}]/g,
    )) {
      if (name in spider || !Object.hasOwn(callbacks, name)) continue;
      warn(
        `this.${name}`,
        `this.${name} is undefined, because "${name}" is in the spider's "callbacks". Pass its name: follow(url, '${name}').`,
      );
    }
  }
}
