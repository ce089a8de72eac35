import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { CrawlRequest } from '../../model/request.js';
import type { DownloadContext } from '../context.js';
import type { JarOf } from './cookie-bridge.js';
import type { Renderer } from './renderer.js';

/** Whether the request, or the run on its behalf, has set `render`. */
export function asksForBrowser(
  { options }: DownloadContext,
  { overrides, lineage, url }: CrawlRequest,
): boolean {
  return Boolean(overrides?.render ?? (options.render && lineage?.role !== 'side' && isHttp(url)));
}

/** Renders the requests that ask for it. The browser code is loaded with the first such request. */
export function renderPolicy(
  context: DownloadContext,
  jarOf: JarOf,
): { send: Middleware; close(): Promise<void> } {
  let loading: Promise<Renderer> | undefined;
  return {
    send(request, next) {
      if (!asksForBrowser(context, request)) return next(request);
      loading ??= import('./renderer.js').then(({ Renderer }) => new Renderer(context, jarOf));
      return loading.then((renderer) => renderer.send(request, next));
    },
    close: async () => (await loading)?.close(),
  };
}
