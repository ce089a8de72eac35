import { Heap } from '../base/heap.js';
import { after } from '../base/timer.js';
import { hostOf } from '../base/url.js';
import type { Frontier, FrontierListener } from '../contracts/frontier.js';
import type { HostLimits } from '../contracts/host-limits.js';
import type { Settings } from '../model/callback.js';
import type { Fingerprint } from '../model/fingerprint.js';
import type { CrawlRequest } from '../model/request.js';
import { claimIn, FingerprintSet } from './fingerprint-set.js';
import { HostQueue, preferenceFor } from './host-queue.js';
import { HostRotation } from './host-rotation.js';

/** The frontier of a run without a job. */
export class MemoryFrontier implements Frontier {
  size = 0;
  startSize = 0;
  readonly #seen: FingerprintSet = new FingerprintSet();
  readonly #queues: Map<string, HostQueue> = new Map();
  readonly #delayed: Heap<CrawlRequest> = new Heap((a, b) => a.notBefore < b.notBefore);
  readonly #rotation: HostRotation;
  readonly #options: Settings;
  readonly #listener: FrontierListener;
  #timer: NodeJS.Timeout | undefined;
  #startEnded = false;

  constructor({ options, limits }: { options: Settings; limits: HostLimits }, listener: FrontierListener) {
    this.#options = options;
    this.#listener = listener;
    this.#rotation = new HostRotation(limits, listener.wake);
  }

  get drained(): boolean {
    return this.size === 0;
  }

  sizeOf(host: string): number {
    return this.#queues.get(host)?.size ?? 0;
  }

  add(request: CrawlRequest, key: Fingerprint | undefined, exact?: Fingerprint): void {
    if (key !== undefined && !(this.#seen.add(key) && (exact === undefined || this.#seen.add(exact)))) {
      this.#listener.duplicate(request);
      return;
    }
    this.#count(request, 1);
    if (request.notBefore === 0 || request.notBefore <= Date.now()) {
      this.#queue(request);
      return;
    }
    this.#delayed.push(request);
    if (this.#delayed.peek() === request) this.#queueDue();
  }

  claim(key: Fingerprint, owner: Fingerprint): boolean {
    return claimIn(this.#seen, key, owner);
  }

  lease(): CrawlRequest | undefined {
    const host = this.#rotation.next();
    if (host === undefined) return undefined;
    const queue = this.#queues.get(host) as HostQueue;
    const request = queue.take(
      preferenceFor(this.#options, this.#startEnded),
      this.#options.order === 'depth',
    );
    if (queue.priority === undefined) this.#queues.delete(host);
    else this.#rotation.offer(host, queue.priority);
    this.#count(request, -1);
    return request;
  }

  ack(): void {}

  release(request: CrawlRequest): void {
    this.add(request, undefined);
  }

  endStart(): void {
    this.#startEnded = true;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #count(request: CrawlRequest, by: number): void {
    this.size += by;
    if (request.lineage?.role === 'start') this.startSize += by;
  }

  #queue(request: CrawlRequest): void {
    const host = hostOf(request.url);
    let queue = this.#queues.get(host);
    if (!queue) {
      queue = new HostQueue();
      this.#queues.set(host, queue);
    }
    queue.push(request);
    this.#rotation.offer(host, request.priority);
  }

  #queueDue(): void {
    clearTimeout(this.#timer);
    for (let next = this.#delayed.peek(); next; next = this.#delayed.peek()) {
      const wait = next.notBefore - Date.now();
      if (wait > 0) {
        this.#timer = after(wait, () => this.#queueDue());
        return;
      }
      this.#queue(this.#delayed.pop() as CrawlRequest);
    }
  }
}
