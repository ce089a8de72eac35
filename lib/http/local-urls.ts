import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SilklineError, wrapError } from '../base/error.js';
import { percentDecodeBytes, withoutFragment } from '../base/url.js';
import type { CrawlRequest } from '../model/request.js';
import type { CrawlResponse } from '../model/response.js';
import { type LocalResponse, replay } from './body/replay.js';
import type { BodyContext } from './context.js';

const TYPES: ReadonlyMap<string, string> = new Map([
  ['.html', 'text/html'],
  ['.htm', 'text/html'],
  ['.xhtml', 'application/xhtml+xml'],
  ['.xml', 'application/xml'],
  ['.json', 'application/json'],
  ['.csv', 'text/csv'],
  ['.txt', 'text/plain'],
]);

function fromData(url: string): LocalResponse {
  const [, label, content] = /^data:([^,]*),(.*)$/s.exec(withoutFragment(url)) ?? [];
  if (label === undefined || content === undefined) {
    throw new SilklineError('INVALID_URL', 'A data: URL needs a comma between its type and its content.');
  }
  const text = percentDecodeBytes(content);
  const type = label.replace(/; *base64 *$/i, '');
  const body = Buffer.from(text, type === label ? 'latin1' : 'base64');
  const headers = { 'content-type': type.trim().replace(/^(?=;|$)/, 'text/plain') };
  return { status: 200, headers, length: body.length, chunks: [body] };
}

async function fromFile(url: string): Promise<LocalResponse> {
  const path = fileURLToPath(url);
  const found = await stat(path);
  if (!found.isFile()) throw new Error(`${path} is not a regular file`);
  const type = TYPES.get(extname(path).toLowerCase());
  // The file is opened only if its body is read.
  const chunks = { [Symbol.asyncIterator]: () => createReadStream(path)[Symbol.asyncIterator]() };
  return { status: 200, headers: type ? { 'content-type': type } : {}, length: found.size, chunks };
}

/** The response for a `data:` or `file:` URL. */
export async function readLocal(context: BodyContext, request: CrawlRequest): Promise<CrawlResponse> {
  const { url } = request;
  try {
    return await replay(context, request, url.startsWith('data:') ? fromData(url) : await fromFile(url));
  } catch (error) {
    throw wrapError(error, 'FILE_FAILED', 'Cannot read the file');
  }
}
