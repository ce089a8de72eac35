import type { Cookie as JarCookie } from 'tough-cookie';
import type { Job, Table } from '../../contracts/job.js';
import type { Cookie } from '../../model/session.js';
import type { DownloadContext } from '../context.js';
import { CookieSession } from './session.js';
import { allCookies, fromPlain, toPlain } from './store.js';

/** A cookie in a job. Jobs store it, so its shape must never change. */
interface Kept extends Cookie {
  session: string;
}

function keyOf(session: string, { domain, path, key }: JarCookie): string {
  return JSON.stringify([session, domain, path, key]);
}

/** A run's named sessions, kept in its job. */
export class Sessions {
  readonly #context: DownloadContext;
  readonly #byName: Map<string, CookieSession> = new Map();
  #table: Table<Kept> | undefined;
  #synced = false;

  constructor(context: DownloadContext) {
    this.#context = context;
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

  /** A session can be filled before the job is open. What the job has kept is newer, and so wins. */
  #sync(): void {
    const job: Job | undefined = this.#context.jobRef.ifOpen;
    if (this.#synced || !job || this.#context.signal.aborted) return;
    this.#synced = true;
    if (!job.durable) return;
    const table = job.table<Kept>('cookies');
    const early = [...this.#byName];
    for (const [key, kept] of [...table.entries()]) {
      const session = this.open(kept.session);
      if (session.cleared || (kept.expires ?? Infinity) * 1000 <= Date.now()) table.delete(key);
      else session.jar.store.putCookie(fromPlain(kept));
    }
    this.#table = table;
    for (const [name, session] of early) {
      for (const cookie of allCookies(session.jar)) this.#save(name, cookie, true);
    }
  }
}
