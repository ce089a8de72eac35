import { isHttp } from '../../base/url.js';
import type { Middleware } from '../../model/downloader.js';
import type { Run } from '../../model/run.js';
import type { JarOf } from './cookie-bridge.js';
import type { Renderer } from './renderer.js';

/** Renders the requests that ask for it. Nothing of the browser is loaded before the first. */
export function renderPolicy(run: Run, jarOf: JarOf): { send: Middleware; close(): Promise<void> } {
  let loading: Promise<Renderer> | undefined;
  return {
    send(request, next) {
      const byDefault = run.options.render && request.lineage?.role !== 'side' && isHttp(request.url);
      if (!(request.overrides?.render ?? byDefault)) return next(request);
      loading ??= import('./renderer.js').then(({ Renderer }) => new Renderer(run, jarOf));
      return loading.then((renderer) => renderer.send(request, next));
    },
    close: async () => (await loading)?.close(),
  };
}
