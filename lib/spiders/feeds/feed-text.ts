import { createGunzip } from 'node:zlib';
import { codeOf, SilklineError } from '../../base/error.js';
import { contextOf } from '../../core/context.js';
import type { Run } from '../../model/callback.js';
import type { CrawlResponse } from '../../model/response.js';
import { decodeFeed } from './feed-encoding.js';

/**
 * Logs a warning about the file being read. `problem` completes a sentence that begins with the file's name.
 * `incomplete` says that records are missing because of it.
 */
export type Warn = (problem: string, effect?: { incomplete: boolean }) => void;

/** The `Warn` for one feed or sitemap. */
export function warnAbout(kind: 'feed' | 'sitemap', url: string, run: Run): Warn {
  return (problem, effect) => {
    const message = `The ${kind} ${url} ${problem}`;
    run.log.warn(message);
    if (!effect?.incomplete) return;
    contextOf(run).delivery.skipped({
      reason: `a ${kind} could not be read to its end`,
      loss: { url, message },
    });
  };
}

/** A file can have several gzip layers, because some servers compress a `.gz` file again without declaring it. */
const MAX_GZIP_LAYERS = 3;

const UNSUPPORTED_FORMATS: ReadonlyMap<string, string> = new Map([
  ['PK\x03\x04', 'a ZIP archive or an .xlsx workbook'],
  ['\xd0\xcf\x11\xe0', 'an .xls workbook or another Office file'],
  ['%PDF', 'a PDF file'],
  ['\xff\xfe\0\0', 'in UTF-32'],
  ['\0\0\xfe\xff', 'in UTF-32'],
]);

function gunzip(bytes: Buffer, maxBytes: number, url: string, warn: Warn): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const stream = createGunzip({ chunkSize: 64 * 1024 });
    stream.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      size += chunk.length;
      if (size <= maxBytes) return;
      stream.destroy();
      const message = `${url} inflates to more than ${maxBytes} bytes. Raise "maxBytes" to read it.`;
      reject(new SilklineError('TOO_LARGE', message));
    });
    stream.on('error', (error) => {
      const problem = codeOf(error) === 'Z_BUF_ERROR' ? 'is cut off' : `is damaged (${error.message})`;
      warn(`${problem} inside its gzip layer. Only the data before that point is read.`, {
        incomplete: true,
      });
      resolve(Buffer.concat(chunks));
    });
    stream.on('end', () => resolve(Buffer.concat(chunks))).end(bytes);
  });
}

/**
 * Decompresses and decodes a feed or a sitemap. The format is detected from the content, not from the URL or
 * headers.
 */
export async function feedText(
  response: CrawlResponse,
  run: Run,
  warn: Warn,
  encoding?: string,
): Promise<string> {
  const { maxBytes, encoding: forced } = contextOf(run).optionsFor(response.request);
  let bytes = response.body;
  for (let layer = 0; layer < MAX_GZIP_LAYERS && bytes[0] === 0x1f && bytes[1] === 0x8b; layer++) {
    bytes = await gunzip(bytes, maxBytes, response.url, warn);
  }
  const magic = bytes.toString('latin1', 0, 4);
  const format = UNSUPPORTED_FORMATS.get(magic);
  if (format)
    throw new SilklineError('NOT_A_FEED', `${response.url} is ${format}, which cannot be read as text.`);
  return decodeFeed(bytes, response.headers['content-type'], encoding ?? forced, warn);
}

/** Whether a server has sent a web page, such as a login form or an error, where a file was expected. */
export function isWebPage(text: string): boolean {
  return /^\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|head|body)[\s>]/i.test(text.slice(0, 2048));
}
