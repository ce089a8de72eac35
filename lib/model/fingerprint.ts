import { createHash, hash } from 'node:crypto';
import { canonicalUrl } from '../base/url.js';
import type { RenderInit } from './render-options.js';
import type { CrawlRequest } from './request.js';

/** A SHA-1 as 20 Latin-1 characters; `Buffer.from(fingerprint, 'latin1')` gives its bytes. */
export type Fingerprint = string;

export function fingerprintOfText(text: string): Fingerprint {
  return hash('sha1', text, 'binary');
}

/** Empty without actions, so that a request keeps the fingerprint that older jobs have stored for it. */
function actionsText(render: RenderInit['render']): string {
  if (typeof render !== 'object' || !render.actions?.length) return '';
  const steps = render.actions.map((action) =>
    Object.entries(action)
      .filter(([, value]) => value !== undefined && value !== false)
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  );
  return ` actions=${JSON.stringify(steps)}`;
}

/**
 * Equal for requests that ask for the same thing: method, canonical URL and body. A named session or a browser
 * sees another page at the same URL, so these count too, as do the browser's actions. Jobs store it, so its results
 * must never change.
 */
export function fingerprintOf(request: CrawlRequest, url: string = request.url): Fingerprint {
  let text = `${request.method} ${canonicalUrl(url)}`;
  if ((request.session ?? 'default') !== 'default') text += ` session=${JSON.stringify(request.session)}`;
  const render = request.overrides?.render;
  if (render) text += ` render${/#.*/.exec(url)?.[0] ?? ''}${actionsText(render)}`;
  if (!request.body?.length) return fingerprintOfText(text);
  return createHash('sha1').update(`${text}\n`).update(request.body).digest('binary');
}
