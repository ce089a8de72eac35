import { basename, dirname } from 'node:path';
import { unescape as unescaped } from 'node:querystring';
import { fileURLToPath } from 'node:url';
import { SilklineError } from '../base/error.js';
import { parseAddress, schemeOf } from './address.js';
import { LocalStore } from './local.js';
import { OutageWaiter } from './outage.js';
import { RetryingStore } from './retrying-store.js';
import type { Store } from './store.js';

/**
 * Opens the store at a folder path, or at an `s3://`, `gs://`, `ftp://` or `ftps://` URL. A remote store connects on
 * first use, and repeats its failed operations through `waiter`.
 */
export async function openStore(location: string, waiter: OutageWaiter = new OutageWaiter()): Promise<Store> {
  const scheme = schemeOf(location);
  if (scheme === undefined) return new LocalStore(location);
  if (scheme === 'file') return new LocalStore(fileURLToPath(location));
  return new RetryingStore(await openRemote(location, scheme), waiter);
}

async function openRemote(location: string, scheme: string): Promise<Store> {
  if (scheme === 's3') {
    const address = parseAddress(location, ['endpoint', 'region', 'acl', 'pathStyle']);
    return (await import('./s3.js')).openS3(address);
  }
  if (scheme === 'gs') {
    const address = parseAddress(location, ['endpoint', 'acl']);
    return (await import('./gcs.js')).openGcs(address);
  }
  if (scheme === 'ftp' || scheme === 'ftps') {
    const address = parseAddress(location, []);
    return (await import('./ftp.js')).openFtp(address);
  }
  const advice = 'Use a folder, or an s3://, gs://, ftp:// or ftps:// URL.';
  throw new SilklineError('INVALID_STORE', `Files cannot be stored at a ${scheme}:// URL. ${advice}`);
}

/** Takes the path or URL of one file. Returns the store for the file's folder, and the file's name in that store. */
export async function openStoreOf(
  target: string,
  waiter?: OutageWaiter,
): Promise<{ store: Store; name: string }> {
  if (schemeOf(target) === undefined)
    return { store: new LocalStore(dirname(target)), name: basename(target) };
  const [, folder = target, name = '', query = ''] =
    /^([^/]*\/\/[^?]*\/)([^/?]*)(\?.*)?$/s.exec(target) ?? [];
  const store = await openStore(folder + query, waiter);
  if (name !== '') return { store, name: unescaped(name) };
  store.close();
  throw new SilklineError('INVALID_STORE', `The URL ${store.locate('')} must end in a file name.`);
}
