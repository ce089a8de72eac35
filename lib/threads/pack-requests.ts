import { callbackName, restoreRequest } from '../jobs/stored-request.js';
import { restoreValue } from '../jobs/stored-value.js';
import type { NewGroup, Spider } from '../model/callback.js';
import { isNewGroup } from '../model/group.js';
import type { Lineage } from '../model/lineage.js';
import { CrawlRequest, NO_DATA, type OpenRequest } from '../model/request.js';
import { GROUP } from '../model/request-group.js';
import type { PackedOutput, PackedRequest } from './messages.js';
import { notTransferable, packValue } from './pack-values.js';

/** What the requests of one callback share with its page. It crosses once, and not with each request. */
export interface PageScope {
  lineage?: Lineage;
  openRequest?: OpenRequest;
}

function nameOf(spider: Spider, reference: unknown, role: string): string | undefined {
  if (typeof reference !== 'function') return reference as string | undefined;
  const name = callbackName(spider, reference);
  if (name !== undefined) return name;
  throw notTransferable(
    `the ${role} of a request or group cannot be a function that the spider does not list`,
    'Put it in the spider\'s "callbacks", name it by its key, and pass what it needs in "data".',
  );
}

export function packRequest(spider: Spider, request: CrawlRequest, page: PageScope = {}): PackedRequest {
  const { method, headers, data, overrides, onError, lineage } = request;
  const fromPage = lineage !== undefined && lineage === page.lineage;
  return {
    url: request.url,
    method: method === 'GET' ? undefined : method,
    headers: Object.keys(headers).length > 0 ? headers : undefined,
    headerNames: request.headerNames,
    body: request.body?.toString('base64'),
    callback: nameOf(spider, request.callback, 'callback'),
    onError: onError === spider.onError ? undefined : nameOf(spider, onError, 'onError'),
    data: data === NO_DATA ? undefined : packValue(data, 'data'),
    priority: request.priority || undefined,
    dedupe: request.dedupe ? undefined : false,
    session: request.session,
    notBefore: request.notBefore || undefined,
    overrides: overrides && packValue(overrides, 'request'),
    retried: request.retried || undefined,
    retryReason: request.retryReason,
    ungrouped: request.ungrouped || undefined,
    bulk: request.bulk,
    lineage: fromPage ? undefined : lineage,
    fromPage: fromPage || undefined,
    isOpen: request.openRequest && true,
  };
}

export function unpackRequest(packed: PackedRequest, page: PageScope = {}): CrawlRequest {
  const request = restoreRequest(packed, packed.bulk);
  request.retryReason = packed.retryReason;
  if (packed.fromPage) request.lineage = page.lineage;
  if (packed.isOpen) request.openRequest = page.openRequest;
  return request;
}

export function packOutput(spider: Spider, output: object, page: PageScope): PackedOutput {
  if (output instanceof CrawlRequest) {
    output.used = true;
    return { request: packRequest(spider, output, page) };
  }
  if (!isNewGroup(output)) return { item: packValue(output, 'item') };
  return {
    members: output.members.map((member) => packOutput(spider, member, page)),
    data: packValue(output.data, 'data'),
    onDone: nameOf(spider, output.onDone, 'onDone') as string,
  };
}

export function unpackOutput(packed: PackedOutput, page: PageScope): object {
  if ('request' in packed) return unpackRequest(packed.request, page);
  if ('item' in packed) return restoreValue(packed.item) as object;
  const members = packed.members.map((member) => unpackOutput(member, page)) as NewGroup['members'];
  return {
    [GROUP]: true,
    members,
    data: restoreValue(packed.data),
    onDone: packed.onDone,
  } satisfies NewGroup;
}
