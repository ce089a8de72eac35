import type { Socket } from 'node:net';

/*
 * undici writes `host` and `connection` itself, in lower case, directly after the request line. Some servers know only
 * `Host`, so a user's spelling of these two is put into the head on its way to the socket.
 */
const OWN_NAME: RegExp = /^(?:host|connection)$/i;
const NONE: readonly string[] = [];

/** The names among `headers` that undici would spell differently. */
export function respeltNames(headers: Record<string, string>): readonly string[] {
  let names = NONE;
  for (const name in headers) {
    if (name.length <= 'connection'.length && name !== name.toLowerCase() && OWN_NAME.test(name))
      names = [...names, name];
  }
  return names;
}

/** Gives the next head that is written to `socket` these spellings. undici writes a head as one string. */
export function respellNextHead(socket: Socket, names: readonly string[]): void {
  const { write } = socket;
  socket.write = (head: string | Uint8Array, ...rest: unknown[]): boolean => {
    socket.write = write;
    const respell = (text: string, name: string): string =>
      text.replace(`\r\n${name.toLowerCase()}:`, `\r\n${name}:`);
    return Reflect.apply(write, socket, [
      typeof head === 'string' ? names.reduce(respell, head) : head,
      ...rest,
    ]);
  };
}
