import { SilklineError } from '../../base/error.js';
import type { UnpackOptions } from '../options.js';

/** Up to this size the ratio is not checked, because a small file can have any ratio and does no harm. */
const HARMLESS_BYTES = 2 ** 20;
/** How far a gzip stream may run ahead of the ratio. Its start may compress much better than the rest. */
const STREAM_ALLOWANCE = 64 * 2 ** 20;

/** The limits on what one archive may expand to. A method throws ARCHIVE_TOO_LARGE if a limit is exceeded. */
export class ArchiveLimits {
  readonly #maxMembers: number;
  readonly #maxBytes: number;
  readonly #maxRatio: number;
  readonly #archiveSize: number;

  constructor(options: UnpackOptions, archiveSize: number) {
    this.#maxMembers = options.maxMembers ?? 10_000;
    this.#maxBytes = options.maxBytes ?? 4 * 2 ** 30;
    this.#maxRatio = options.maxRatio ?? 200;
    this.#archiveSize = archiveSize;
  }

  checkCount(count: number): void {
    if (count > this.#maxMembers) throw tooLarge(`has more than ${this.#maxMembers} members`, 'maxMembers');
  }

  /** `consumed` is how many of the archive's bytes have produced `size`, if the rest has not been read yet. */
  checkSize(size: number, consumed: number = this.#archiveSize): void {
    if (size > this.#maxBytes) throw tooLarge(`expands to more than ${this.#maxBytes} bytes`, 'maxBytes');
    const allowed = Math.min(
      this.#archiveSize * this.#maxRatio,
      consumed * this.#maxRatio + STREAM_ALLOWANCE,
    );
    if (size > Math.max(allowed, HARMLESS_BYTES))
      throw tooLarge(`expands to more than ${this.#maxRatio} times its size`, 'maxRatio');
  }
}

function tooLarge(problem: string, option: keyof UnpackOptions): SilklineError {
  const message = `The archive ${problem}. If you trust it, raise "${option}" in the "unpack" option of files().`;
  return new SilklineError('ARCHIVE_TOO_LARGE', message);
}
