import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import type { CrawlRequest } from '../model/request.js';

const EXTENSIONS: ReadonlySet<string> = new Set(
  [
    'avif bmp eps gif heic ico jpeg jpg png psd svg tif tiff webp',
    'aac aiff avi flac flv m4a m4v mid mkv mov mp3 mp4 mpeg mpg oga ogg ogv opus wav webm wma wmv',
    'doc docx epub odg odp ods odt pdf pps ppt pptx ps rtf xls xlsx',
    '7z bz2 gz rar tar tgz xz zip zst',
    'apk bin deb dmg exe iso jar msi rpm',
    'css eot otf ttf woff woff2',
  ].flatMap((kind) => kind.split(' ')),
);

/**
 * Whether a URL has the extension of an image, a document, an archive or a similar file. Such a URL is exempt
 * if `allow` asks for its extension, which means that `allow` no longer matches once the extension is
 * removed.
 */
export function isFileLink(url: string, allow: ((url: string) => boolean) | undefined): boolean {
  const end = url.search(/[?#]|$/);
  const dot = url.lastIndexOf('.', end);
  if (!EXTENSIONS.has(url.slice(dot + 1, end).toLowerCase())) return false;
  return !allow || allow(url.slice(0, dot) + url.slice(end));
}

/** Counts a link that was left out for its extension. If `allow` matches it, it may be a page that the user wants. */
export function dropFileLink(request: CrawlRequest, isAllowed: boolean, run: Run): void {
  run.drop(request, 'file-extension');
  const message = `rules() left out ${request.url}, because its extension suggests a file and not a page.`;
  run.log.debug(message);
  if (!isAllowed) return;
  const advice =
    'To follow such links, set "denyExtensions: []" in the rule, or name the extension in "allow".';
  contextOf(run).reporter.warnOnce('file-extension', `${message} ${advice}`);
}
