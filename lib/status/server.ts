import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { codeOf, messageOf, SilklineError } from '../base/error.js';
import type { RunContext } from '../core/context.js';
import type { Metrics } from './metrics.js';
import { LIVE_POLICY, livePage, liveUpdate } from './page.js';
import { Recorder } from './recorder.js';
import { snapshotOf } from './snapshot.js';

const DEFAULT_PORT = 7455;
const UPDATE_INTERVAL = 1000;
/** How long a browser has to take the last update. */
const CLOSE_GRACE = 500;
const MAX_CONNECTIONS = 64;

/**
 * Any site can point a name of its own at 127.0.0.1, and a browser would then let it read the page. Such a request
 * carries that name. The port is not compared, because an SSH tunnel changes it.
 */
const LOCAL_HOST: RegExp = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d{1,5})?$/i;

const HEADERS: Readonly<Record<string, string>> = {
  'cache-control': 'no-store',
  'content-security-policy': LIVE_POLICY,
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

function send(
  response: ServerResponse,
  status: number,
  body: string,
  type = 'text/plain; charset=utf-8',
): void {
  response.writeHead(status, { ...HEADERS, 'content-type': type }).end(body);
}

/** Serves the page, its updates and the metrics. Nothing in it keeps the process alive, or can fail the crawl. */
class StatusServer {
  readonly #context: RunContext;
  readonly #recorder: Recorder;
  readonly #server: Server;
  /** The responses through which the open pages get their updates. */
  readonly #pages: Set<ServerResponse> = new Set();
  #metrics: Promise<Metrics> | undefined;

  constructor(context: RunContext) {
    this.#context = context;
    this.#recorder = new Recorder(context);
    this.#server = createServer((request, response) => {
      this.#answer(request, response).catch((error) => {
        this.#warn(error);
        if (response.headersSent) response.destroy();
        else send(response, 500, "The status could not be read. The crawl's log has the cause.\n");
      });
    });
    this.#server.maxConnections = MAX_CONNECTIONS;
    this.#server.on('connection', (socket) => socket.unref()).unref();
  }

  /** Resolves with the port. */
  async listen(port: number): Promise<number> {
    await once(this.#server.listen(port, '127.0.0.1'), 'listening');
    this.#server.on('error', (error) => this.#warn(error));
    const timer = setInterval(() => this.#update(), UPDATE_INTERVAL).unref();
    const close = (): void => {
      clearInterval(timer);
      this.#close();
    };
    this.#context.run.closed.then(close, close);
    return (this.#server.address() as AddressInfo).port;
  }

  async #answer({ headers, method, url = '' }: IncomingMessage, response: ServerResponse): Promise<void> {
    if (!LOCAL_HOST.test(headers.host ?? ''))
      return send(response, 403, 'The status page answers only as 127.0.0.1 or localhost.\n');
    if (method !== 'GET' && method !== 'HEAD')
      return send(response.setHeader('allow', 'GET, HEAD'), 405, 'The status page is read-only.\n');
    const [path] = url.split('?', 1);
    if (path === '/')
      return send(
        response,
        200,
        livePage(snapshotOf(this.#context, this.#recorder)),
        'text/html; charset=utf-8',
      );
    if (path === '/events' && method === 'GET') return this.#subscribe(response);
    if (path !== '/metrics')
      return send(response, 404, 'Not found. The status server has only / and /metrics.\n');
    this.#metrics ??= import('./metrics.js').then(
      ({ Metrics }) => new Metrics(this.#context, this.#recorder),
    );
    const metrics = await this.#metrics;
    send(response, 200, await metrics.text(), metrics.contentType);
  }

  #subscribe(response: ServerResponse): void {
    response.writeHead(200, { ...HEADERS, 'content-type': 'text/event-stream', connection: 'close' });
    response.flushHeaders();
    this.#pages.add(response);
    response.on('close', () => this.#pages.delete(response));
  }

  /** One view serves all open pages. A page that has stopped reading is skipped, so that nothing piles up for it. */
  #update(): void {
    const ready = [...this.#pages].filter((page) => !page.writableNeedDrain);
    if (ready.length === 0) return;
    try {
      const update = liveUpdate(snapshotOf(this.#context, this.#recorder));
      for (const page of ready) page.write(update);
    } catch (error) {
      this.#warn(error);
    }
  }

  #close(): void {
    this.#update();
    this.#server.close();
    for (const page of this.#pages) page.end();
    setTimeout(() => this.#server.closeAllConnections(), CLOSE_GRACE).unref();
  }

  #warn(error: unknown): void {
    this.#context.reporter.warnOnce('status page', `The status page had an error: ${messageOf(error)}`);
  }
}

/** Serves the status page until the run has closed. With `true`, a free port stands in if the usual one is taken. */
export async function serveStatus(context: RunContext, status: number | true): Promise<void> {
  const server = new StatusServer(context);
  try {
    const port = await (status === true
      ? server.listen(DEFAULT_PORT).catch(() => server.listen(0))
      : server.listen(status));
    context.log.info(`The status page is at http://127.0.0.1:${port}/`);
  } catch (cause) {
    const why = codeOf(cause) === 'EADDRINUSE' ? 'another program is using it' : messageOf(cause);
    const message = `Cannot serve the status page on port ${status === true ? DEFAULT_PORT : status}: ${why}. Choose another port, or 0 for any free one.`;
    throw new SilklineError('STATUS_PORT', message, { cause });
  }
}
