import type { Run } from '../model/callback.js';
import type { OpenRequest } from '../model/request.js';
import { CrawlResponse } from '../model/response.js';
import type { PackedResponse } from './messages.js';
import { packRequest, unpackRequest } from './pack-requests.js';

/** Whether the bytes are the whole of their memory, apart from gzip's spare byte. A small Buffer shares its memory. */
export function ownsMemory(bytes: Uint8Array): boolean {
  return bytes.length > 0 && bytes.buffer.byteLength - bytes.byteLength <= 1;
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** With `moveBody`, the result has the response's own body. Otherwise it has a copy. Either is ready to transfer. */
export function packResponse(run: Run, response: CrawlResponse, moveBody = false): PackedResponse {
  const { request, url, status, headers, body, redirects, partial, cached, screenshot } = response;
  const open = request.openRequest;
  return {
    request: packRequest(run.spider, request),
    leased: open?.leased && open.request !== request ? packRequest(run.spider, open.request) : undefined,
    url,
    status,
    headers,
    // The detector of encodings is loaded only on the main thread.
    encoding: response.kind === 'binary' ? undefined : response.encoding,
    body: moveBody ? body : new Uint8Array(body),
    redirects,
    partial,
    cached,
    screenshot,
    captured: response.captured.map((each) => packResponse(run, each)),
  };
}

/** A retry starts again from the leased request, so a worker needs that much of the open request. */
function openRequestOf({ request, leased = request }: PackedResponse): OpenRequest {
  const state = { taken: true, downloading: false, inCallback: true, bytes: 0, stopExpecting: undefined };
  return { request: unpackRequest(leased), leased: true, ...state };
}

export function unpackResponse(run: Run, packed: PackedResponse): CrawlResponse {
  const { url, status, headers, redirects, partial, cached, encoding } = packed;
  const openRequest = packed.request.isOpen && openRequestOf(packed);
  const response = new CrawlResponse(unpackRequest(packed.request, { openRequest }), {
    url,
    status,
    headers,
    redirects,
    partial,
    cached,
    body: asBuffer(packed.body),
    screenshot: packed.screenshot && asBuffer(packed.screenshot),
    captured: packed.captured.map((each) => unpackResponse(run, each)),
  });
  response.run = run;
  if (encoding !== undefined) response.page.setEncoding(encoding);
  return response;
}
