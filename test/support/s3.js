import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { tempFolder } from './programs.js';

// No client, here or in a child process, may look for credentials at a metadata address.
process.env.AWS_EC2_METADATA_DISABLED = 'true';

const SERVER = `
const S3rver = require(${JSON.stringify(createRequire(import.meta.url).resolve('s3rver'))});
const settings = { address: '127.0.0.1', port: 0, silent: true, directory: process.argv[1], configureBuckets: [{ name: 'crawl' }] };
new S3rver(settings).run().then(({ port }) => console.log(port));
process.stdin.on('end', () => process.exit()).resume();
`;

/** Runs an S3 server with the bucket "crawl" until the test ends. `url(path)` carries its endpoint and credentials. */
export async function startS3(t) {
  let child;
  const stop = async () => {
    if (child.exitCode === null && child.signalCode === null && child.kill('SIGKILL'))
      await once(child, 'exit');
  };
  t.after(stop);
  // s3rver makes its listing tokens with DES.
  const args = ['--openssl-legacy-provider', '-e', SERVER, tempFolder(t)];
  child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const endpoint = `http://127.0.0.1:${Number.parseInt(await once(child.stdout, 'data'), 10)}`;
  return {
    endpoint,
    stop,
    url: (path = '', bucket = 'crawl') => `s3://S3RVER:S3RVER@${bucket}/${path}?endpoint=${endpoint}`,
    /** The object's bytes, or undefined. */
    async get(key) {
      const response = await fetch(`${endpoint}/crawl/${encodeURI(key)}`);
      return response.ok ? Buffer.from(await response.arrayBuffer()) : undefined;
    },
    async keys() {
      const listing = await (await fetch(`${endpoint}/crawl`)).text();
      return [...listing.matchAll(/<Key>(.*?)<\/Key>/g)].map((match) => match[1]);
    },
  };
}
