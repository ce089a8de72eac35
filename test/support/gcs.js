// The part of Google Cloud Storage's JSON API that a store uses: objects.get, objects.delete and resumable uploads.
import { createHash, generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Writes a service account's key file that lasts as long as this process. */
function writeKeyFile() {
  const folder = mkdtempSync(join(tmpdir(), 'silkline-gcs-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const account = {
    type: 'service_account',
    project_id: 'silkline-test',
    client_email: 'test@silkline.invalid',
    private_key: generateKeyPairSync('x25519').privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
  writeFileSync(join(folder, 'key.json'), JSON.stringify(account));
  return join(folder, 'key.json');
}

// With a loopback endpoint, Google's client uses no credentials. If it did, it would take these and look no further.
// An X25519 key cannot sign, so it could not ask for a token either.
process.env.GOOGLE_APPLICATION_CREDENTIALS = writeKeyFile();
process.env.METADATA_SERVER_DETECTION = 'none';

function json(res, status, value) {
  res.writeHead(status, { 'content-type': 'application/json; charset=UTF-8' }).end(JSON.stringify(value));
}

export function refuse(res, code, message) {
  json(res, code, { error: { code, message, errors: [{ message, domain: 'global' }] } });
}

function resourceOf({ bytes, ...fields }) {
  const md5Hash = createHash('md5').update(bytes).digest('base64');
  return { ...fields, kind: 'storage#object', size: String(bytes.length), md5Hash };
}

/**
 * Runs a server with the bucket "crawl" until the test ends. `url(path)` carries its endpoint. `mishap(req, res, act)`
 * may handle a request itself, and then returns true. `act()` carries out an upload without answering it.
 */
export async function startGcs(t, mishap = () => false) {
  const [objects, uploads, log] = [new Map(), new Map(), []];

  /** Returns the status and the resource or message. */
  function finishUpload(id, bytes) {
    const upload = uploads.get(id);
    if (!upload) return [410, 'The upload is gone.'];
    if (upload.ifGenerationMatch === '0' && objects.has(upload.name)) return [412, 'Precondition Failed'];
    const object = { ...upload, bytes, updated: new Date().toISOString() };
    const resource = resourceOf(object);
    if (upload.md5Hash && upload.md5Hash !== resource.md5Hash) return [400, 'The MD5 does not match.'];
    objects.set(upload.name, object);
    return [200, resource];
  }

  function answer(req, res, body) {
    const { pathname, searchParams } = new URL(req.url, endpoint);
    const query = Object.fromEntries(searchParams);
    const [, bucket, name] = /^(?:\/upload)?\/storage\/v1\/b\/([^/]+)\/o(?:\/([^/]+))?$/.exec(pathname) ?? [];
    log.push({ method: req.method, headers: req.headers });
    if (mishap(req, res, (bytes = body) => finishUpload(query.upload_id, bytes))) return;
    if (bucket !== 'crawl') return refuse(res, 404, 'The specified bucket does not exist.');
    if (req.method === 'POST') {
      const id = randomUUID();
      uploads.set(id, { ...JSON.parse(body), ...query, contentType: req.headers['x-upload-content-type'] });
      return res.writeHead(200, { location: `${endpoint}${pathname}?upload_id=${id}` }).end();
    }
    if (req.method === 'PUT') {
      const [status, result] = finishUpload(query.upload_id, body);
      return status === 200 ? json(res, status, result) : refuse(res, status, result);
    }
    const object = objects.get(decodeURIComponent(name));
    if (!object) return refuse(res, 404, 'No such object.');
    if (req.method === 'DELETE') return objects.delete(object.name) && res.writeHead(204).end();
    if (query.alt !== 'media') return json(res, 200, resourceOf(object));
    res.writeHead(200, { 'content-length': object.bytes.length }).end(object.bytes);
  }

  const server = createServer((req, res) => {
    req.toArray().then(
      (chunks) => answer(req, res, Buffer.concat(chunks)),
      () => res.destroy(),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const endpoint = `http://127.0.0.1:${port}`;
  const stop = async () => server.close().closeAllConnections();
  t.after(stop);
  return {
    endpoint,
    port,
    objects,
    log,
    stop,
    url: (path = '', bucket = 'crawl') => `gs://${bucket}/${path}?endpoint=${endpoint}`,
    /** The object's bytes, or undefined. */
    get: async (key) => objects.get(key)?.bytes,
    keys: async () => [...objects.keys()],
  };
}
