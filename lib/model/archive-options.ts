import { type Check, check, is } from '../base/check.js';
import { type OptionSpecs, option } from './option-spec.js';

const SECRETS = ['authorization', 'cookies', 'bodies'] as const;

/** The options that record a crawl to web archives, and replay it from them. */
export interface ArchiveOptions {
  /**
   * Records every exchange to this `.warc.gz` or `.warc` file: a path, or a URL of a store. `{batch}` in the name
   * starts a new file after `warcBatchBytes`. `false` overrides a spider's value.
   * @default undefined
   * @example 'archives/shop-{batch:4}.warc.gz'
   */
  warc: string | false | undefined;
  /**
   * The size at which a file with `{batch}` in its name is complete.
   * @default 1_000_000_000
   */
  warcBatchBytes: number;
  /**
   * Also records what is left out to keep secrets: the kinds listed, or all of them with `true`.
   * @default false
   * @example ['cookies']
   */
  warcSecrets: boolean | readonly (typeof SECRETS)[number][];
  /**
   * Answers every request from these WARC files or folders, with no network. It turns off `warc` and `cache`.
   * @default undefined
   * @example 'shop.warc.gz'
   */
  replay: string | readonly string[] | undefined;
}

const pathList: Check = check(
  'a list of them that is not empty',
  (value) => Array.isArray(value) && value.length > 0 && value.every(is.name.test),
);

export const archiveSpecs: OptionSpecs<ArchiveOptions> = {
  warc: option(is.either(is.name, is.oneOf(false)), undefined),
  warcBatchBytes: option(is.positive, 1_000_000_000),
  warcSecrets: option(is.either(is.boolean, is.arrayOf(is.oneOf(...SECRETS))), false),
  replay: option(is.either(is.name, pathList), undefined),
};
