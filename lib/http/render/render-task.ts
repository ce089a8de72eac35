import type { CookieJar } from 'tough-cookie';
import type { RecentMap } from '../../base/recent-map.js';
import type { RenderOptions } from '../../model/render-options.js';
import type { CrawlRequest } from '../../model/request.js';
import type { CrawlResponse } from '../../model/response.js';
import type { DownloadContext } from '../context.js';
import type { AssetCache } from './asset-cache.js';

/** One page to render. */
export interface RenderTask extends RenderOptions {
  context: DownloadContext;
  request: CrawlRequest;
  /** The page as the server sent it. */
  original: CrawlResponse;
  timeout: number;
  jar: CookieJar | undefined;
  assets: AssetCache;
  /** The optional actions of the run whose skipping has been logged. */
  skippedActions: RecentMap<true>;
  /** Aborted when the page is closed. */
  signal: AbortSignal;
  /** Ends the task with this error. */
  fail(error: unknown): void;
  /**
   * Whether a document should be rendered. Navigating to any other document ends the task, and that response is
   * returned unchanged.
   */
  shouldRender(document: CrawlResponse): boolean;
}
