import { SilklineError } from '../../base/error.js';
import { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { PausedRequest } from './messages.js';

interface Capture {
  /** The id of the latest hop. */
  requestId: string;
  redirects: string[];
  response?: CrawlResponse;
}

/** Collects the answers that `render.capture` asks for, in the order in which the page made the requests. */
export class Captures {
  readonly #captures: Capture[] = [];
  readonly #pattern: string | RegExp;
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(pattern: string | RegExp, maxBytes: number) {
    this.#pattern = pattern;
    this.#maxBytes = maxBytes;
  }

  get responses(): CrawlResponse[] {
    return this.#captures.flatMap(({ response }) => response ?? []);
  }

  /** Whether the page has made no matching request yet. */
  get isEmpty(): boolean {
    return this.#captures.length === 0;
  }

  matches(url: string): boolean {
    // Unlike `test`, `search` keeps no state in a pattern with the flag g.
    return typeof this.#pattern === 'string' ? url.includes(this.#pattern) : url.search(this.#pattern) >= 0;
  }

  /** Reserves a place for a request that matches, or that continues a redirect of one. Returns what fills the place. */
  reserve({
    request,
    requestId,
    redirectedRequestId,
  }: PausedRequest): ((response: CrawlResponse) => void) | undefined {
    const earlier = this.#captures.find((each) => each.requestId === redirectedRequestId);
    const isPreflight = 'Access-Control-Request-Method' in request.headers;
    if (!earlier && (isPreflight || !this.matches(request.url))) return undefined;
    const capture = earlier ?? { requestId, redirects: [] };
    capture.requestId = requestId;
    if (!earlier) this.#captures.push(capture);
    return (response) => this.#fill(capture, response);
  }

  #fill(capture: Capture, response: CrawlResponse): void {
    const { status, headers, body, url } = response;
    if (status >= 300 && status < 400 && headers.location) {
      capture.redirects.push(url);
      return;
    }
    this.#bytes += body.length;
    if (this.#bytes > this.#maxBytes) {
      const message = `The responses that "capture" matches total more than ${this.#maxBytes} bytes. Raise "maxBytes", or capture less.`;
      throw new SilklineError('TOO_LARGE', message);
    }
    // A callback may send this request again, so it must not keep the overrides that tie it to the open page.
    const { method, headers: sent, body: posted, session, lineage } = response.request;
    const request = new CrawlRequest(url, { method, headers: sent, body: posted, session, lineage });
    capture.response = response.with({ request, redirects: capture.redirects });
  }
}
