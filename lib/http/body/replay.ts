import type { IncomingHttpHeaders } from 'node:http';
import { withoutFragment } from '../../base/url.js';
import type { CrawlRequest } from '../../model/request.js';
import { CrawlResponse } from '../../model/response.js';
import type { BodyContext } from '../context.js';
import { isFollowed } from '../hop.js';
import type { Coding } from './codings.js';
import { readBody } from './read-body.js';

/** A response that comes from the cache, an archive, a file or a `data:` URL. */
export interface LocalResponse {
  status: number;
  headers: IncomingHttpHeaders;
  length: number | undefined;
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>;
  /** The content codings that `chunks` still have. */
  codings?: readonly Coding[];
  cached?: boolean;
}

/** Builds a `CrawlResponse` from a local response. The body passes the same hooks, limits and sink as a download. */
export async function replay(
  context: BodyContext,
  request: CrawlRequest,
  local: LocalResponse,
): Promise<CrawlResponse> {
  const { status, headers, length, chunks, codings = [], cached } = local;
  const options = context.optionsFor(request);
  const head = {
    url: withoutFragment(request.url),
    status,
    headers,
    expectedLength: length,
    received: 0,
    request,
  };
  const skipBody = isFollowed(status, headers, options);
  const body = skipBody
    ? undefined
    : await readBody(chunks, codings, { context, head, options }, context.signal);
  const response = new CrawlResponse(request, { status, headers, cached, ...body });
  response.run = context.run;
  return response;
}
