import { isDeepStrictEqual } from 'node:util';
import { Deque } from '../base/deque.js';
import { Heap } from '../base/heap.js';
import { type CrawlRequest, NO_DATA } from '../model/request.js';

/** Which of two waiting requests of one priority goes first: the one from `start`, the followed one, or each in turn. */
export type StartPreference = 'start' | 'followed' | 'alternate';

function sameHeaders(a: Record<string, string>, b: Record<string, string>): boolean {
  for (const name in a) if (a[name] !== b[name]) return false;
  for (const name in b) if (!(name in a)) return false;
  return true;
}

function differOnlyInUrlAndData(a: CrawlRequest, b: CrawlRequest): boolean {
  return (
    a.lineage === b.lineage &&
    (a.data === NO_DATA) === (b.data === NO_DATA) &&
    a.callback === b.callback &&
    a.onError === b.onError &&
    a.method === b.method &&
    a.body === b.body &&
    a.dedupe === b.dedupe &&
    a.session === b.session &&
    a.notBefore === b.notBefore &&
    a.retried === b.retried &&
    sameHeaders(a.headers, b.headers) &&
    a.headerNames?.join() === b.headerNames?.join() &&
    (a.overrides === b.overrides || isDeepStrictEqual(a.overrides, b.overrides))
  );
}

/** Consecutive requests of a list that differ from `template` only in their URL and data. */
interface Series {
  readonly template: CrawlRequest;
  size: number;
}

/** Requests in order. Neighbours mostly differ only in URL and data, so they share one template request to save memory. */
class RequestList {
  readonly #urls: Deque<string> = new Deque();
  /** Only for the requests that have data. */
  readonly #data: Deque<unknown> = new Deque();
  readonly #series: Deque<Series> = new Deque();

  get size(): number {
    return this.#urls.size;
  }

  push(request: CrawlRequest): void {
    const { last } = this.#series;
    if (last && differOnlyInUrlAndData(last.template, request)) last.size++;
    else this.#series.push({ template: request, size: 1 });
    this.#urls.push(request.url);
    if (request.data !== NO_DATA) this.#data.push(request.data);
  }

  take(newest: boolean): CrawlRequest {
    const end = newest ? 'pop' : 'shift';
    const series = (newest ? this.#series.last : this.#series.first) as Series;
    if (--series.size === 0) this.#series[end]();
    const { template } = series;
    const data = template.data === NO_DATA ? NO_DATA : this.#data[end]();
    return template.leasedAs(this.#urls[end]() as string, data);
  }
}

interface Level {
  priority: number;
  start: RequestList;
  followed: RequestList;
}

/** One host's waiting requests, by priority. */
export class HostQueue {
  readonly #levels: Map<number, Level> = new Map();
  readonly #order: Heap<Level> = new Heap((a, b) => a.priority > b.priority);
  #startIsNext = true;

  /** The priority of the next request; `undefined` when there is none. */
  get priority(): number | undefined {
    return this.#order.peek()?.priority;
  }

  get size(): number {
    let size = 0;
    for (const { start, followed } of this.#levels.values()) size += start.size + followed.size;
    return size;
  }

  push(request: CrawlRequest): void {
    const { priority } = request;
    let level = this.#levels.get(priority);
    if (!level) {
      level = { priority, start: new RequestList(), followed: new RequestList() };
      this.#levels.set(priority, level);
      this.#order.push(level);
    }
    (request.lineage?.role === 'start' ? level.start : level.followed).push(request);
  }

  /** Start requests keep their order, whether or not the others go `newest` first. */
  take(preference: StartPreference, newest: boolean): CrawlRequest {
    const { priority, start, followed } = this.#order.peek() as Level;
    const preferStart = preference === 'alternate' ? this.#startIsNext : preference === 'start';
    const fromStart = followed.size === 0 || (preferStart && start.size > 0);
    this.#startIsNext = !fromStart;
    const request = fromStart ? start.take(false) : followed.take(newest);
    if (start.size + followed.size === 0) {
      this.#order.pop();
      this.#levels.delete(priority);
    }
    return request;
  }
}

/** While `start` may still give more, neither kind may starve the other. After that, `order` decides. */
export function preferenceFor(
  options: { startFirst: boolean; order: string },
  startEnded: boolean,
): StartPreference {
  if (options.startFirst) return 'start';
  if (!startEnded) return 'alternate';
  return options.order === 'depth' ? 'followed' : 'start';
}
