import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/callback.js';
import type { DownloadContext } from '../context.js';
import type { JarOf } from './cookie-bridge.js';
import type { Renderer } from './renderer.js';

/** Renders the requests that ask for it. The browser code is loaded with the first such request. */
export function renderPolicy(
  context: DownloadContext,
  jarOf: JarOf,
): { send: Middleware; close(): Promise<void> } {
  let loading: Promise<Renderer> | undefined;
  return {
    send(request, next) {
      const byDefault = context.options.render && request.lineage?.role !== 'side' && isHttp(request.url);
      if (!(request.overrides?.render ?? byDefault)) return next(request);
      loading ??= import('./renderer.js').then(({ Renderer }) => new Renderer(context, jarOf));
      return loading.then((renderer) => renderer.send(request, next));
    },
    close: async () => (await loading)?.close(),
  };
}
