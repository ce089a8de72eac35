import { createRequire } from 'node:module';
import { codeOf, SilklineError } from './error.js';

const require: NodeJS.Require = createRequire(import.meta.url);

/** Loads a dependency on first use, where the caller cannot wait for `import()`. ES modules load too. */
export function lazily<T>(name: string): () => T {
  let loaded: T | undefined;
  return () => {
    loaded ??= require(name) as T;
    return loaded;
  };
}

/** Loads an optional peer, or says how to install it: `loadPeer('pg', 'A PostgreSQL feed', () => import('pg'))`. */
export async function loadPeer<T>(packages: string, purpose: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (!codeOf(cause)?.endsWith('MODULE_NOT_FOUND')) throw cause;
    const message = `${purpose} needs a package that is not installed. Run: npm install ${packages}`;
    throw new SilklineError('MISSING_PEER', message, { cause });
  }
}

/** The version of this package. */
export const version: string = (require('../../package.json') as { version: string }).version;
