import type { IncomingHttpHeaders } from 'node:http';
import { withoutFragment } from '../../base/url.js';
import type { CrawlRequest } from '../../model/request.js';
import { CrawlResponse } from '../../model/response.js';
import type { BodyContext } from '../context.js';
import { isFollowed } from '../hop.js';
import { readBody } from './read-body.js';

/** An answer that does not come from the network. */
export interface LocalAnswer {
  status: number;
  headers: IncomingHttpHeaders;
  length: number;
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>;
  cached?: boolean;
}

/** Makes its response, through the same hooks, limits and sink as a download. */
export async function replay(
  context: BodyContext,
  request: CrawlRequest,
  answer: LocalAnswer,
): Promise<CrawlResponse> {
  const { status, headers, length, chunks, cached } = answer;
  const options = context.optionsFor(request);
  const head = {
    url: withoutFragment(request.url),
    status,
    headers,
    expectedLength: length,
    received: 0,
    request,
  };
  const unread = isFollowed(status, headers, options);
  const body = unread ? undefined : await readBody(chunks, [], { context, head, options }, context.signal);
  const response = new CrawlResponse(request, { status, headers, cached, ...body });
  response.run = context.run;
  return response;
}
