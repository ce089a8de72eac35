import sharp, { type Metadata, type Sharp } from 'sharp';
import { messageOf, SilklineError } from '../base/error.js';

export type Format = 'jpeg' | 'webp' | 'png';

/** Complaints of a decoder about files that cameras and editors write, and that lose no pixel. */
const HARMLESS: RegExp = /extraneous bytes|invalid SOS|unknown JFIF|iCCP|ICC|unknown field/i;
const SECONDS = 120;

function unreadable(cause: unknown): SilklineError {
  const why = messageOf(cause).split('\n', 1)[0];
  return new SilklineError(
    'INVALID_IMAGE',
    `The image is damaged, or in a format that cannot be read: ${why}`,
    { cause },
  );
}

/** An image in memory. From a file, an SVG could draw the files that lie beside it. */
export class Picture {
  readonly bytes: Buffer;
  /** As it is shown, after its EXIF rotation. */
  readonly width: number;
  readonly height: number;
  /** Whether it is a JPEG that every program shows the same way. */
  readonly isPlainJpeg: boolean;

  private constructor(bytes: Buffer, { autoOrient, format, orientation = 1, space }: Metadata) {
    this.bytes = bytes;
    this.width = autoOrient.width;
    this.height = autoOrient.height;
    this.isPlainJpeg = format === 'jpeg' && orientation === 1 && space === 'srgb';
  }

  /** Reads the header alone, so no limit on pixels is needed yet. */
  static async from(bytes: Buffer): Promise<Picture> {
    try {
      return new Picture(bytes, await sharp(bytes, { limitInputPixels: false, failOn: 'error' }).metadata());
    } catch (error) {
      throw unreadable(error);
    }
  }

  /** Decodes all of it, to prove that it is whole. */
  async verify(): Promise<void> {
    await this.#render((image) => image.resize(16, 16, { fit: 'fill' }).raw());
  }

  /** Upright, and no larger than `box`. JPEG has no transparency, so there it lies on white. */
  encode(format: Format, quality: number, box?: readonly [number, number]): Promise<Buffer> {
    return this.#render((image) => {
      image.autoOrient();
      if (box) {
        // Whole numbers of our own, since a very narrow picture would otherwise round to no pixel at all.
        const scale = Math.min(box[0] / this.width, box[1] / this.height, 1);
        const [width, height] = [this.width, this.height].map((side) =>
          Math.max(Math.round(side * scale), 1),
        );
        image.resize(width, height, { fit: 'fill' });
      }
      if (format === 'png') return image.png();
      return format === 'webp'
        ? image.webp({ quality })
        : image.flatten({ background: 'white' }).jpeg({ quality });
    });
  }

  async #render(steps: (image: Sharp) => Sharp, failOn: 'warning' | 'error' = 'warning'): Promise<Buffer> {
    try {
      return await steps(
        sharp(this.bytes, { limitInputPixels: false, failOn }).timeout({ seconds: SECONDS }),
      ).toBuffer();
    } catch (error) {
      if (failOn === 'warning' && HARMLESS.test(messageOf(error))) return this.#render(steps, 'error');
      throw unreadable(error);
    }
  }
}
