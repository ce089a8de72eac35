import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, SilklineError } from '../../base/error.js';
import { hostOf, withoutBrackets } from '../../base/url.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import type { NetworkError } from '../failures.js';
import { originOf } from '../hop.js';
import type { Transport } from '../transport.js';
import { probe } from './probe.js';

/** The process or the system has no descriptor or buffer left. */
const EXHAUSTED: ReadonlySet<string> = new Set(['EMFILE', 'ENFILE', 'ENOBUFS']);
/** A lost network gives these. So does one host with a bad address, so other hosts must confirm them. */
const UNROUTABLE: ReadonlySet<string> = new Set(['ENETDOWN', 'ENETUNREACH', 'EHOSTUNREACH', 'EADDRNOTAVAIL']);
const LONGEST_WAIT = 5000;
const REFERENCE_TIMEOUT = 10_000;
/** Descriptors can run out many times a second. The log says so at most this often. */
const LOG_INTERVAL = 60_000;

/** The codes of an error and of all its causes. */
function codesOf(error: unknown): string[] {
  if (!(error instanceof Error)) return [];
  const causes = error instanceof AggregateError ? error.errors : [error.cause];
  return [codeOf(error) ?? '', ...causes.flatMap(codesOf)];
}

/** Whether a request goes through other proxies than the run's. */
export function hasOwnProxy({ options }: DownloadContext, { overrides }: CrawlRequest): boolean {
  return overrides?.proxy !== undefined && overrides.proxy !== options.proxy;
}

/**
 * Pauses the whole crawl for trouble on this side of the network: no file descriptors, no route, no DNS, or no proxy.
 * Only a request that was never sent meets such trouble. It waits here and tries again, so it uses none of its retries.
 */
export class LocalTrouble {
  readonly #context: DownloadContext;
  readonly #transport: Transport;
  readonly #referenceRequests: readonly CrawlRequest[];
  /** The checks under way, which the requests that fail meanwhile share. */
  readonly #checks: Map<string, Promise<boolean>> = new Map();
  /** Set from the first failure until a request is answered. */
  #trouble: { since: number; logged: boolean } | undefined;
  #loggedAt: number = -Infinity;
  #runRouteWorked = false;

  /** `referenceRequests` are requests to different origins that have been answered. */
  constructor(context: DownloadContext, transport: Transport, referenceRequests: readonly CrawlRequest[]) {
    this.#context = context;
    this.#transport = transport;
    this.#referenceRequests = referenceRequests;
  }

  answered(request: CrawlRequest): void {
    this.#runRouteWorked ||= !hasOwnProxy(this.#context, request);
    if (!this.#trouble) return;
    if (this.#trouble.logged) this.#context.log.info('Connections work again, so the crawl continues.');
    this.#trouble = undefined;
  }

  /** Resolves false if the trouble is not local. Otherwise resolves true when it is time to try again. */
  async waitOut(request: CrawlRequest, error: NetworkError): Promise<boolean> {
    const { limits, log, options } = this.#context;
    const reason = error.sent ? undefined : await this.#diagnose(request, error);
    if (reason === undefined) return false;
    const now = performance.now();
    if (!this.#trouble) {
      this.#trouble = { since: now, logged: now - this.#loggedAt >= LOG_INTERVAL };
      if (this.#trouble.logged) {
        this.#loggedAt = now;
        log.warn(`The crawl is paused: ${reason}. ${error.message}`);
      }
    }
    const elapsed = now - this.#trouble.since;
    if (elapsed >= options.hostPatience) {
      const message = `The crawl could not connect for ${options.hostPatience} ms ("hostPatience"): ${reason}. Fix that, and run the crawl again. With a job, it resumes where it stopped. ${error.message}`;
      this.#context.fail(new SilklineError('NETWORK_DOWN', message, { cause: error }));
    }
    const resume = limits.suspendAll(reason);
    const wait = Math.min(Math.max(elapsed / 3, 20), LONGEST_WAIT, options.hostPatience - elapsed);
    await sleep(Math.max(wait, 1), undefined, { signal: limits.stopped }).catch(() => {});
    resume();
    return true;
  }

  async #diagnose(request: CrawlRequest, error: NetworkError): Promise<string | undefined> {
    const codes = codesOf(error);
    if (codes.some((code) => EXHAUSTED.has(code))) {
      this.#transport.pool.shrink();
      return 'too many open files (raise "ulimit -n" or lower "concurrency")';
    }
    if (error.code === 'PROXY_FAILED') {
      // Without a cause, the proxy was reached and has refused the tunnel.
      const lost = error.cause && this.#runRouteWorked && !hasOwnProxy(this.#context, request);
      return lost ? 'no proxy can be reached' : undefined;
    }
    const others = this.#referenceRequests.filter(({ url }) => originOf(url) !== originOf(request.url));
    if (error.code === 'DNS_FAILED') {
      const names = others.map(({ url }) => withoutBrackets(hostOf(url))).filter((host) => !isIP(host));
      return (await this.#allFail(names, (name) => this.#lookupFails(name))) ? 'DNS is down' : undefined;
    }
    if (!codes.some((code) => UNROUTABLE.has(code))) return undefined;
    const lost = await this.#allFail(
      others.map(({ url }) => url),
      (url) => this.#isUnroutable(others.find((each) => each.url === url) as CrawlRequest),
    );
    return lost ? 'the network is down' : undefined;
  }

  async #allFail(keys: readonly string[], fails: (key: string) => Promise<boolean>): Promise<boolean> {
    for (const key of keys) {
      const check = this.#checks.get(key) ?? fails(key).finally(() => this.#checks.delete(key));
      this.#checks.set(key, check);
      if (!(await check)) return false;
    }
    return keys.length > 0;
  }

  #lookupFails(name: string): Promise<boolean> {
    return this.#transport.pool.dialer.resolver.query(name).then(
      () => false,
      () => true,
    );
  }

  async #isUnroutable(reference: CrawlRequest): Promise<boolean> {
    let codes: string[] = [];
    const send = (request: CrawlRequest): ReturnType<Transport['send']> =>
      this.#transport.send(request).catch((error) => {
        codes = codesOf(error);
        throw error;
      });
    await probe(this.#context, send, reference, REFERENCE_TIMEOUT);
    return codes.some((code) => UNROUTABLE.has(code) || code === 'DNS_FAILED');
  }
}
