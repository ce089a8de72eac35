import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * Passes connections on to a loopback `port` until the test ends, and breaks them on demand.
 *
 * - While `away` is set, a new connection is reset. `cut()` ends the open ones.
 * - `onConnect(client, open)` may answer a connection itself, and then returns true. `open` counts the others.
 * - `onRequest(text, link)` and `onReply(text, link)` see each chunk, which is not passed on if they return true.
 *   `link` has the sockets `client` and `server`. The server's stays open after the client's if `link.halfOpen` is set.
 */
export async function serviceRelay(t, port) {
  const sockets = new Set();
  const links = new Set();
  const relay = {
    away: false,
    cut() {
      for (const socket of sockets) socket.destroy();
      sockets.clear();
    },
  };
  const listener = createServer({ noDelay: true }, (client) => {
    sockets.add(client.on('error', () => {}));
    if (relay.away) return client.resetAndDestroy();
    if (relay.onConnect?.(client, links.size)) return;
    const server = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
    const link = { client, server };
    sockets.add(server);
    links.add(link);
    client.on('data', (chunk) => relay.onRequest?.(chunk.toString('latin1'), link) || server.write(chunk));
    server.on('data', (chunk) => relay.onReply?.(chunk.toString('latin1'), link) || client.write(chunk));
    client.on('close', () => links.delete(link) && (link.halfOpen || server.end()));
    server.on('close', () => client.end());
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  t.after(() => listener.close() && relay.cut());
  relay.port = listener.address().port;
  /** Gives `url` with the relay in place of the server. */
  relay.through = (url) => url.replace(`127.0.0.1:${port}`, `127.0.0.1:${relay.port}`);
  return relay;
}
