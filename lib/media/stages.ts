import type { Transform } from 'node:stream';
import { type Check, check, checkOptions, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import { createStage } from '../core/stage.js';
import type { Run } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import type { ItemFiller } from './item-filler.js';
import type { FilesOptions, ImagesOptions, MediaOptions } from './options.js';

function matching(expected: string, pattern: RegExp): Check {
  return check(expected, (value) => typeof value === 'string' && pattern.test(value));
}

function upTo(most: number): (value: unknown) => boolean {
  return (value) => is.positive.test(value) && (value as number) <= most;
}

const sharedChecks: Record<keyof MediaOptions, Check> = {
  store: is.name,
  urlsField: is.name,
  resultField: is.name,
  expires: is.duration,
  concurrency: is.positive,
  maxBytes: is.positive,
  idleTimeout: is.duration,
  timeout: is.duration,
  requests: is.function,
  path: is.function,
  onComplete: is.function,
};

const checks: { files: Record<keyof FilesOptions, Check>; images: Record<keyof ImagesOptions, Check> } = {
  files: {
    ...sharedChecks,
    extensions: is.arrayOf(matching('an ending such as "pdf"', /^\.?\w[\w.+-]*$/)),
    types: is.arrayOf(matching('a type such as "application/pdf" or "image/*"', /^[\w-]+\/(?:\*|[\w.+-]+)$/)),
  },
  images: {
    ...sharedChecks,
    minWidth: is.count,
    minHeight: is.count,
    thumbs: is.recordOf(
      check('[width, height]', (size) => Array.isArray(size) && size.length === 2 && size.every(upTo(1e8))),
    ),
    format: is.oneOf('jpeg', 'webp', 'png', 'original'),
    quality: check('a whole number from 1 to 100', upTo(100)),
    maxPixels: is.positive,
  },
};

function mediaStage(run: Run, name: 'files' | 'images', options: FilesOptions | ImagesOptions): Transform {
  const context = contextOf(run, name);
  checkOptions(`${name}()`, options, checks[name]);
  if (!options?.store) {
    const message = `${name}() needs a place for what it downloads, as in ${name}(run, { store: '${name}' }).`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  let filler: ItemFiller;
  const stage = createStage<object, unknown>(context, {
    name,
    // Items that wait for one shared URL must leave room for enough others to keep the downloads busy.
    concurrency: (options.concurrency ?? 16) * 4,
    async open(): Promise<void> {
      filler = await (await import('./open-media.js')).openMedia(context, name, options);
    },
    async work(item: object): Promise<void> {
      const filled = await filler.fill(item);
      if (filled) await stage.offer(filled);
    },
    close: (reason) => filler.close(reason),
  });
  return stage;
}

/** A stage that downloads each item's `file_urls` into a store, and lists them in its `files`. */
export function files<Item = Loose>(run: Run, options: FilesOptions<Item>): Transform {
  return mediaStage(run, 'files', options);
}

/** A stage that downloads, checks and converts each item's `image_urls`, and lists them in its `images`. */
export function images<Item = Loose>(run: Run, options: ImagesOptions<Item>): Transform {
  return mediaStage(run, 'images', options);
}
