import { subscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';

/**
 * With TEST_HTTP2 set to a PEM file that holds a key and its certificate, `serve` speaks HTTP/2 and `crawlAll` asks for
 * it. test/http/http2-suite.test.js runs the downloader's tests in this mode.
 */
const pem = process.env.TEST_HTTP2 && readFileSync(process.env.TEST_HTTP2);

export const overHttp2 = Boolean(pem);

export const protocolOptions = overHttp2 ? { http2: true, tls: { verify: false } } : {};

/** The server's sockets by the client's port. Node's HTTP/2 server misses a close while it writes, so it is told. */
const accepted = new Map();
if (overHttp2) {
  subscribe('net.client.socket', ({ socket }) =>
    socket.once('connect', () => {
      const { localPort } = socket;
      socket.once('close', () => accepted.get(localPort)?.destroy());
    }),
  );
}

/** An HTTP/2 server whose requests look like those of HTTP/1 to a handler. */
export function createHttp2Server(handler) {
  const server = createSecureServer({ cert: pem, key: pem }, (req, res) => {
    req.headers.host = req.authority;
    for (const name of Object.keys(req.headers)) {
      if (name.startsWith(':')) Object.defineProperty(req.headers, name, { enumerable: false });
    }
    Object.defineProperty(res, 'destroyed', { get: () => res.stream.destroyed || res.stream.closed });
    const { setHeader, end } = res;
    // Node's HTTP/1 server returns the response here, and states the length of a body that is sent in one piece.
    res.setHeader = (...field) => setHeader.apply(res, field) ?? res;
    res.end = (body, ...rest) => {
      if (body?.length && !res.headersSent) res.setHeader('content-length', Buffer.byteLength(body));
      return end.call(res, body, ...rest);
    };
    res.stream.on('error', () => {});
    handler(req, res);
  });
  return server.on('connection', (socket) => accepted.set(socket.remotePort, socket));
}
