import type { HostStatus } from '../contracts/host-limits.js';
import type { HostLimiter } from './host-limiter.js';

/** Why hosts are suspended. The host `undefined` stands for the whole crawl. */
export class Suspensions {
  readonly #reasons: Map<string | undefined, { reason: string }[]> = new Map();

  /** Returns the function that takes the reason back. */
  add(host: string | undefined, reason: string): () => void {
    const entry = { reason };
    this.#reasons.set(host, [...(this.#reasons.get(host) ?? []), entry]);
    return () => {
      const others = this.#reasons.get(host)?.filter((each) => each !== entry) ?? [];
      if (others.length > 0) this.#reasons.set(host, others);
      else this.#reasons.delete(host);
    };
  }

  of(host: string): string | undefined {
    return this.#reasons.get(host)?.[0]?.reason;
  }

  get ofCrawl(): string | undefined {
    return this.#reasons.size === 0 ? undefined : this.#reasons.get(undefined)?.[0]?.reason;
  }
}

function byUrgency(a: HostStatus, b: HostStatus): number {
  return (
    Number(b.paused !== undefined) - Number(a.paused !== undefined) ||
    b.slowedTo - a.slowedTo ||
    b.open - a.open ||
    (b.queued ?? 0) - (a.queued ?? 0)
  );
}

/** At most `limit` hosts: the paused ones first, then the slowed ones, then the busiest. */
export function statusOfHosts(
  limiters: ReadonlyMap<string, HostLimiter>,
  suspensions: Suspensions,
  limit: number,
  queuedFor: (host: string) => number | undefined,
): HostStatus[] {
  const now = performance.now();
  let hosts: HostStatus[] = [];
  for (const [host, { open, latency, pausedUntil, throttle }] of limiters) {
    // A key that starts with "=" names the limiter that the hosts of one address share.
    if (host === '' || host.startsWith('=')) continue;
    const paused = suspensions.of(host) ?? (pausedUntil > now ? 'Retry-After' : undefined);
    hosts.push({ host, queued: queuedFor(host), open, latency, paused, slowedTo: throttle });
    // A broad crawl has many thousands of hosts, so the list is cut while it is built.
    if (hosts.length >= 2 * limit + 64) hosts = hosts.sort(byUrgency).slice(0, limit);
  }
  return hosts.sort(byUrgency).slice(0, limit);
}
