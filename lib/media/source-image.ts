import sharp, { type Metadata, type Sharp } from 'sharp';
import { messageOf, SilklineError } from '../base/error.js';

export type Format = 'jpeg' | 'webp' | 'png';

/** Decoder warnings that are common for files from cameras and editors, and that do not mean lost pixels. */
const HARMLESS_WARNINGS: RegExp = /extraneous bytes|invalid SOS|unknown JFIF|iCCP|ICC|unknown field/i;
const TIMEOUT_SECONDS = 120;

function invalidImage(cause: unknown): SilklineError {
  const reason = messageOf(cause).split('\n', 1)[0];
  return new SilklineError(
    'INVALID_IMAGE',
    `The image is damaged, or in a format that cannot be read: ${reason}`,
    { cause },
  );
}

/**
 * A downloaded image. sharp always gets it as a buffer, never as a path: an SVG that is loaded from a path could embed
 * other files from the same folder.
 */
export class SourceImage {
  readonly bytes: Buffer;
  /** The width and height as displayed, after the EXIF rotation. */
  readonly width: number;
  readonly height: number;
  /** Whether it is an sRGB JPEG without EXIF rotation, which every program displays in the same way. */
  readonly isPlainJpeg: boolean;

  private constructor(bytes: Buffer, { autoOrient, format, orientation = 1, space }: Metadata) {
    this.bytes = bytes;
    this.width = autoOrient.width;
    this.height = autoOrient.height;
    this.isPlainJpeg = format === 'jpeg' && orientation === 1 && space === 'srgb';
  }

  /** Reads only the header, so no pixel limit applies. The caller must check the size before it decodes the image. */
  static async from(bytes: Buffer): Promise<SourceImage> {
    try {
      return new SourceImage(
        bytes,
        await sharp(bytes, { limitInputPixels: false, failOn: 'error' }).metadata(),
      );
    } catch (error) {
      throw invalidImage(error);
    }
  }

  /** Decodes the whole image, and throws if it is truncated or damaged. */
  async verify(): Promise<void> {
    await this.#render((image) => image.resize(16, 16, { fit: 'fill' }).raw());
  }

  /**
   * Encodes the image with its EXIF rotation applied, scaled down to fit in `box`. JPEG has no transparency, so it gets
   * a white background.
   */
  encode(format: Format, quality: number, box?: readonly [number, number]): Promise<Buffer> {
    return this.#render((image) => {
      image.autoOrient();
      if (box) {
        // The size is computed here, because sharp could round one side of a very narrow image down to 0 pixels.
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

  /** Fails on any decoder warning. After a harmless warning it tries once more, and then fails only on errors. */
  async #render(steps: (image: Sharp) => Sharp, failOn: 'warning' | 'error' = 'warning'): Promise<Buffer> {
    try {
      return await steps(
        sharp(this.bytes, { limitInputPixels: false, failOn }).timeout({ seconds: TIMEOUT_SECONDS }),
      ).toBuffer();
    } catch (error) {
      if (failOn === 'warning' && HARMLESS_WARNINGS.test(messageOf(error)))
        return this.#render(steps, 'error');
      throw invalidImage(error);
    }
  }
}
