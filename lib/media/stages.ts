import type { Transform } from 'node:stream';
import { type Check, check, checkOptions, is } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import { type RetryStage, writeInto } from '../core/retry-stages.js';
import { createStage } from '../core/stage.js';
import type { Run } from '../model/callback.js';
import type { Loose } from '../model/item.js';
import type { MediaItemProcessor } from './item-processor.js';
import type { FilesOptions, ImagesOptions, MediaOptions, UnpackOptions } from './options.js';

function matching(expected: string, pattern: RegExp): Check {
  return check(expected, (value) => typeof value === 'string' && pattern.test(value));
}

function isPositiveUpTo(max: number): (value: unknown) => boolean {
  return (value) => is.positive.test(value) && (value as number) <= max;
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

const memberPattern: Check = is.either(is.name, is.regExp);

const unpackChecks: Record<keyof UnpackOptions, Check> = {
  pattern: check('a glob such as "*.csv", a regular expression, or a list of these', (value) => {
    const list = [value].flat();
    return list.length > 0 && list.every(memberPattern.test);
  }),
  encoding: is.name,
  maxMembers: is.positive,
  maxBytes: is.positive,
  maxRatio: check('a number, 1 or more', (value) => typeof value === 'number' && value >= 1),
};

const checks: { files: Record<keyof FilesOptions, Check>; images: Record<keyof ImagesOptions, Check> } = {
  files: {
    ...sharedChecks,
    extensions: is.arrayOf(matching('an extension such as "pdf"', /^\.?\w[\w.+-]*$/)),
    types: is.arrayOf(matching('a type such as "application/pdf" or "image/*"', /^[\w-]+\/(?:\*|[\w.+-]+)$/)),
    unpack: is.either(is.boolean, is.shape(unpackChecks)),
  },
  images: {
    ...sharedChecks,
    minWidth: is.count,
    minHeight: is.count,
    thumbs: is.recordOf(
      check(
        '[width, height]',
        (size) => Array.isArray(size) && size.length === 2 && size.every(isPositiveUpTo(1e8)),
      ),
    ),
    format: is.oneOf('jpeg', 'webp', 'png', 'original'),
    quality: check('a whole number from 1 to 100', isPositiveUpTo(100)),
    maxPixels: is.positive,
  },
};

function mediaStage(run: Run, name: 'files' | 'images', options: FilesOptions | ImagesOptions): Transform {
  const context = contextOf(run, name);
  checkOptions(`${name}()`, options, checks[name]);
  if (!options?.store) {
    const message = `${name}() needs the "store" option, which says where to save downloads, as in ${name}(run, { store: '${name}' }).`;
    throw new SilklineError('INVALID_OPTION', message);
  }
  let processor: MediaItemProcessor;
  const retryStage: RetryStage = context.failures.stages.add(name, (item) => writeInto(stage, item));
  const stage = createStage<object, unknown>(context, {
    name,
    // Many items may wait for the same URL. Accept more items than downloads, so that the download slots stay busy.
    concurrency: (options.concurrency ?? 16) * 4,
    async open(): Promise<void> {
      processor = await (await import('./open-media.js')).openMedia(context, name, options, retryStage);
    },
    async work(item: object): Promise<void> {
      const output = await processor.process(item);
      if (output) await stage.offer(output);
    },
    close: (reason) => processor.close(reason),
  });
  return stage;
}

/** Creates a stage that downloads each item's `file_urls` into a store, and lists the results in its `files` field. */
export function files<Item = Loose>(run: Run, options: FilesOptions<Item>): Transform {
  return mediaStage(run, 'files', options);
}

/**
 * Creates a stage that downloads, validates and converts each item's `image_urls`, and lists the results in its
 * `images` field.
 */
export function images<Item = Loose>(run: Run, options: ImagesOptions<Item>): Transform {
  return mediaStage(run, 'images', options);
}
