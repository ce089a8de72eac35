import { RecentMap } from '../base/recent-map.js';
import { withoutFragment } from '../base/url.js';
import type { Settings } from '../model/callback.js';
import { type Fingerprint, fingerprintOf } from '../model/fingerprint.js';
import type { CrawlRequest } from '../model/request.js';
import { withoutParams } from './ignored-params.js';
import { withoutSessionId } from './traps/session-ids.js';
import { dropsTrap } from './traps/trap.js';

/** The fingerprints by which a request is recognised as a duplicate. */
export interface Keys {
  /** The fingerprint of the URL without its session id and its ignored parameters. */
  readonly key: Fingerprint;
  /**
   * The fingerprint of the whole URL, if that is another one. A job stores both. So it still knows the URL when it is
   * resumed with other options, and it knows the URLs of a run that ignored nothing.
   */
  readonly exact?: Fingerprint;
  readonly hasSessionId: boolean;
}

/** Computes the keys of a run's requests. The URL that is sent never changes. */
export class RequestKeys {
  /** Whether any request has had a session id. */
  sawSessionId = false;
  /** The keys of recent plain links. Most of a page's links were on the page before it, and hashing is slow. */
  readonly #recent: RecentMap<Keys> = new RecentMap(2048);
  readonly #withoutIgnored: ((url: string) => string) | undefined;
  readonly #ignoresSessionIds: boolean;

  constructor(options: Pick<Settings, 'ignoreParams' | 'allowTraps'>) {
    this.#withoutIgnored = withoutParams(options.ignoreParams);
    this.#ignoresSessionIds = dropsTrap(options, 'session-id');
  }

  of(request: CrawlRequest): Keys {
    const { method, body, session, overrides } = request;
    if (method !== 'GET' || body || session !== undefined || overrides?.render) return this.compute(request);
    const url = withoutFragment(request.url);
    let keys = this.#recent.get(url);
    if (keys === undefined) {
      keys = this.compute(request);
      this.#recent.set(url, keys);
    }
    return keys;
  }

  /** Like `of`, for a request that is unlikely to come again. */
  compute(request: CrawlRequest): Keys {
    const kept = this.#withoutIgnored?.(request.url) ?? request.url;
    const bare = this.#ignoresSessionIds ? withoutSessionId(kept) : kept;
    const key = fingerprintOf(request, bare);
    if (bare === request.url) return { key, exact: undefined, hasSessionId: false };
    const exact = fingerprintOf(request);
    this.sawSessionId ||= bare !== kept;
    return { key, exact: exact === key ? undefined : exact, hasSessionId: bare !== kept };
  }
}
