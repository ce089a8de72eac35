import { crawl } from 'silkline';
import { threadedCallbacks } from '../../dist/threads/threaded-callbacks.js';
import { serveCalls } from '../../dist/threads/worker-calls.js';

/**
 * With TEST_THREADS set, `crawlAll` sends each callback through the pool. test/threads/spider-suite.test.js runs the
 * spider tests in this mode. Their spiders are closures, which no real worker can load. So these workers run the same
 * code on this thread, and every message is cloned or transferred as it is between threads.
 */
function localWorker(spider, events) {
  let outbox = [];
  let lastBegun = 0;
  const flush = () => {
    for (const message of outbox.splice(0)) events.message(message);
  };
  const receive = serveCalls(spider, {
    send(message) {
      if (outbox.push(structuredClone(message)) === 1) setImmediate(flush);
    },
    flush() {},
    ask(invocation) {
      flush();
      return structuredClone(events.ask(structuredClone(invocation)));
    },
    began(id) {
      lastBegun = id;
    },
    watchIdle() {},
  });
  return {
    send: (message, transfer) => void setImmediate(receive, structuredClone(message, { transfer })),
    lastBegun: () => lastBegun,
    keepAlive() {},
    async terminate() {
      outbox = [];
    },
  };
}

/** Calls `crawl` so that its callbacks run in two local workers. */
export function crawlInThreads(spider, options) {
  const threads = threadedCallbacks({ threads: 2 });
  const own = options.callbackMiddleware ?? spider.options?.callbackMiddleware ?? [];
  const stream = crawl(spider, { ...options, callbackMiddleware: [...own, threads.middleware] });
  threads.attach(stream.run, (events) => localWorker(spider, events));
  return stream;
}
