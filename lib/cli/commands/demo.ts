import { codeOf, SilklineError } from '../../base/error.js';
import { serveDemoSite } from '../demo-site/server.js';
import { usageError } from '../terminal/failure.js';
import { print } from '../terminal/text.js';

export async function run({ port = 8000 }: { port?: number }): Promise<void> {
  if (port > 65_535) throw usageError(`--port takes a number up to 65535, but got ${port}.`);
  const { origin, server } = await serveDemoSite(port).catch((cause) => {
    const why = codeOf(cause) === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${codeOf(cause)})`;
    throw new SilklineError('LISTEN_FAILED', `Port ${port} ${why}. Choose another with --port.`, { cause });
  });
  print(
    `The demo site is at ${origin}/ until you press Ctrl-C.`,
    `In another terminal, try: silkline crawl ${origin}/`,
  );
  await new Promise((resolve) => server.once('close', resolve));
}
