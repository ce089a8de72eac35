import { randomUUID } from 'node:crypto';
import type { Frame } from 'playwright-core';
import { isHttp } from '../../base/url.js';
import type { RenderOptions } from '../../model/render-options.js';
import { isSameSite } from './messages.js';
import { type Composition, composedMarkup, markupOfPage } from './page-functions.js';
import type { Tab } from './tab.js';

function isIncluded(frame: Frame): boolean {
  const url = frame.url();
  if (frame.isDetached()) return false;
  return isHttp(url) ? isSameSite(url, frame.page().url()) : url.startsWith('about:');
}

async function markupOfFrame(frame: Frame, options: RenderOptions): Promise<string> {
  const children = options.frames ? frame.childFrames().filter(isIncluded) : [];
  const found = await Promise.all(
    children.map(async (child) => {
      try {
        const url = child.url().replaceAll('&', '&amp;').replaceAll('"', '&quot;');
        const markup = `<div data-frame="${url}">${await markupOfFrame(child, options)}</div>`;
        return [{ markup, element: await child.frameElement() }];
      } catch (error) {
        if (child.isDetached()) return [];
        throw error;
      }
    }),
  );
  const frames = found.flat();
  const marker = randomUUID();
  const composition = {
    shadowDom: options.shadowDom ?? false,
    isFrame: frame.parentFrame() !== null,
    frames: frames.map(({ element }) => element),
    marker,
  };
  // Playwright turns each handle into its element.
  const markup = await frame.evaluate(composedMarkup, composition as unknown as Composition);
  return markup.replace(new RegExp(`<!--${marker}(\\d+)-->`, 'g'), (_, index) => frames[index]?.markup ?? '');
}

/** The markup of the tab's page, with the shadow trees and frames that the options ask for. */
export function markupOf(tab: Tab, options: RenderOptions): Promise<string> {
  if (!options.shadowDom && !options.frames) return tab.call(markupOfPage);
  return markupOfFrame(tab.page.mainFrame(), options);
}
