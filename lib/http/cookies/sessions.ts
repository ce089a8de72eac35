import type { Cookie as JarCookie } from 'tough-cookie';
import type { Job, Table } from '../../contracts/job.js';
import type { Cookie } from '../../model/session.js';
import type { DownloadContext } from '../context.js';
import { CookieSession } from './session.js';
import { allCookies, fromPlain, toPlain } from './store.js';

/** A cookie as a job stores it. This shape is part of the job format, so a change needs a migration. */
interface StoredCookie extends Cookie {
  session: string;
}

function keyOf(session: string, { domain, path, key }: JarCookie): string {
  return JSON.stringify([session, domain, path, key]);
}

/** A run's named sessions. Their cookies are stored in the job. */
export class Sessions {
  /** Whether the run has sent a POST, which may have been a login form. */
  hasPosted = false;
  readonly #context: DownloadContext;
  readonly #byName: Map<string, CookieSession> = new Map();
  #table: Table<StoredCookie> | undefined;
  #synced = false;

  constructor(context: DownloadContext) {
    this.#context = context;
  }

  /** Whether any session has been used. */
  get inUse(): boolean {
    this.#sync();
    return this.#byName.size > 0;
  }

  /** The session, if it has ever been used. */
  find(name = 'default'): CookieSession | undefined {
    this.#sync();
    return this.#byName.get(name);
  }

  open(name = 'default'): CookieSession {
    let session = this.find(name);
    if (!session) {
      session = new CookieSession(
        (cookie, present) => this.#save(name, cookie, present),
        () => this.#sync(),
      );
      this.#byName.set(name, session);
    }
    return session;
  }

  #save(session: string, cookie: JarCookie, present: boolean): void {
    if (this.#context.signal.aborted) return;
    if (present) this.#table?.set(keyOf(session, cookie), { session, ...toPlain(cookie) });
    else this.#table?.delete(keyOf(session, cookie));
  }

  /**
   * Loads the job's cookies once, as soon as the job is open. A user can set cookies before that. The stored cookies
   * are from a later point in the crawl, so they override those.
   */
  #sync(): void {
    const job: Job | undefined = this.#context.jobRef.ifOpen;
    if (this.#synced || !job || this.#context.signal.aborted) return;
    // Set the flag first, because `open` calls this method again.
    this.#synced = true;
    if (!job.durable) return;
    const table = job.table<StoredCookie>('cookies');
    const existing = [...this.#byName];
    for (const [key, stored] of [...table.entries()]) {
      const session = this.open(stored.session);
      if (session.cleared || (stored.expires ?? Infinity) * 1000 <= Date.now()) table.delete(key);
      else session.jar.store.putCookie(fromPlain(stored));
    }
    // Set the table only now, so that loading the cookies above does not write them back.
    this.#table = table;
    for (const [name, session] of existing) {
      for (const cookie of allCookies(session.jar)) this.#save(name, cookie, true);
    }
  }
}
