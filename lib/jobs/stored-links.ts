import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { SilklineError } from '../base/error.js';
import type { PageLinks } from '../contracts/depths.js';
import type { Spider } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';
import { restoreRequest, type StoredRequest, storeRequest } from './stored-request.js';

interface StoredLinks {
  /** Each fingerprint in Base64, with its distance. */
  followed: [string, number][];
  cut: StoredRequest[];
}

/** A request that the job cannot store could never be queued, so it stays dropped. */
function storeIfPossible(spider: Spider, request: CrawlRequest): StoredRequest[] {
  try {
    return [storeRequest(spider, request)];
  } catch (error) {
    if (error instanceof SilklineError && error.code === 'NOT_STORABLE') return [];
    throw error;
  }
}

/** A page's links as a job stores them: the depth, a space, and deflated JSON in Base64. They are rarely read again. */
export function storeLinks(spider: Spider, { depth, followed, cut }: PageLinks): string {
  const stored: StoredLinks = {
    followed: Array.from(followed, ([key, distance]) => [btoa(key), distance]),
    cut: cut.flatMap((request) => storeIfPossible(spider, request)),
  };
  return `${depth} ${deflateRawSync(JSON.stringify(stored), { level: 1 }).toString('base64')}`;
}

export function restoreLinks(text: string): PageLinks {
  const [depth, packed = ''] = text.split(' ');
  const stored: StoredLinks = JSON.parse(inflateRawSync(Buffer.from(packed, 'base64')).toString());
  return {
    depth: Number(depth),
    followed: new Map(stored.followed.map(([key, distance]) => [atob(key), distance])),
    cut: stored.cut.map((request) => restoreRequest(request)),
  };
}
