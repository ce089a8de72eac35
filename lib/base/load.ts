import { codeOf, SilklineError } from './error.js';

/** The build replaces this name with the version in package.json. */
declare const PACKAGE_VERSION: string;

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
export const version: string = PACKAGE_VERSION;
