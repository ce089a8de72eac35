/** How many bytes at the start of a file `sniffType` reads. */
export const SNIFF_BYTES = 1024;

/**
 * File signatures, matched against the first bytes read as Latin-1. The first match wins, so a specific pattern must
 * come before a general one: `ftypqt` before `ftyp`.
 */
const SIGNATURES: readonly [type: string, extension: string, start: RegExp][] = (
  [
    ['image/jpeg', '.jpg', '\\xff\\xd8\\xff'],
    ['image/png', '.png', '\\x89PNG'],
    ['image/gif', '.gif', 'GIF8[79]a'],
    ['image/webp', '.webp', 'RIFF....WEBP'],
    ['image/tiff', '.tiff', 'II[*+]\\0|MM\\0[*+]'],
    ['image/bmp', '.bmp', 'BM....\\0{4}'],
    ['image/avif', '.avif', '....ftyp(?:avi[fs]|mif1.{4,20}avif)'],
    ['image/heic', '.heic', '....ftyp(?:hei[cxms]|mif1)'],
    ['audio/mp4', '.m4a', '....ftypM4[AB]'],
    ['video/quicktime', '.mov', '....ftypqt'],
    ['video/mp4', '.mp4', '....ftyp'],
    ['image/x-icon', '.ico', '\\0\\0\\x01\\0'],
    ['video/webm', '.webm', '\\x1aE\\xdf\\xa3.{0,40}webm'],
    ['video/x-matroska', '.mkv', '\\x1aE\\xdf\\xa3'],
    ['video/x-msvideo', '.avi', 'RIFF....AVI '],
    ['audio/wav', '.wav', 'RIFF....WAVE'],
    ['audio/mpeg', '.mp3', 'ID3[\\x02-\\x04]|\\xff[\\xfa\\xfb\\xf2\\xf3\\xe2\\xe3]'],
    ['audio/flac', '.flac', 'fLaC'],
    ['video/ogg', '.ogv', 'OggS.{0,120}theora'],
    ['audio/ogg', '.ogg', 'OggS\\0'],
    ['font/woff', '.woff', 'wOFF'],
    ['font/woff2', '.woff2', 'wOF2'],
    ['application/zip', '.zip', 'PK(?:\\x03\\x04|\\x05\\x06)'],
    ['application/gzip', '.gz', '\\x1f\\x8b'],
    ['application/x-bzip2', '.bz2', 'BZh[1-9]1AY'],
    ['application/x-xz', '.xz', '\\xfd7zXZ'],
    ['application/x-7z-compressed', '.7z', '7z\\xbc\\xaf'],
    ['application/vnd.rar', '.rar', 'Rar!\\x1a'],
    ['application/x-tar', '.tar', '.{257}ustar'],
    ['application/x-ole-storage', '', '\\xd0\\xcf\\x11\\xe0'],
    ['application/x-msdownload', '.exe', 'MZ.{0,62}\\0'],
    ['application/x-executable', '', '\\x7fELF'],
    ['application/pdf', '.pdf', '[^<]*%PDF-\\d'],
  ] as const
).map(([type, extension, start]) => [type, extension, new RegExp(`^(?:${start})`, 's')]);

const OFFICE = 'application/vnd.openxmlformats-officedocument';
const OPEN_DOCUMENT = 'application/vnd.oasis.opendocument';

/** Formats whose first bytes identify only the container, such as ZIP or plain text. */
const CONTAINER_FORMATS: readonly [type: string, extension: string, container: string][] = [
  [`${OFFICE}.wordprocessingml.document`, '.docx', 'application/zip'],
  [`${OFFICE}.spreadsheetml.sheet`, '.xlsx', 'application/zip'],
  [`${OFFICE}.presentationml.presentation`, '.pptx', 'application/zip'],
  [`${OPEN_DOCUMENT}.text`, '.odt', 'application/zip'],
  [`${OPEN_DOCUMENT}.spreadsheet`, '.ods', 'application/zip'],
  [`${OPEN_DOCUMENT}.presentation`, '.odp', 'application/zip'],
  ['application/epub+zip', '.epub', 'application/zip'],
  ['application/java-archive', '.jar', 'application/zip'],
  ['application/msword', '.doc', 'application/x-ole-storage'],
  ['application/vnd.ms-excel', '.xls', 'application/x-ole-storage'],
  ['application/vnd.ms-powerpoint', '.ppt', 'application/x-ole-storage'],
  ['text/csv', '.csv', 'text/plain'],
  ['application/json', '.json', 'text/plain'],
];

const EXTENSIONS: ReadonlyMap<string, string> = new Map([
  ...[...SIGNATURES, ...CONTAINER_FORMATS].map(([type, extension]): [string, string] => [type, extension]),
  ['text/plain', '.txt'],
  ['text/html', '.html'],
  ['application/xml', '.xml'],
  ['image/svg+xml', '.svg'],
]);

export function extensionOfType(type: string): string {
  return EXTENSIONS.get(type.toLowerCase()) ?? '';
}

/** Tells SVG, HTML and XML apart by the root element, and otherwise by the declared type. */
function markupType(text: string, declared: string): string {
  const body = text.replace(/<\?.*?(?:\?>|$)|<!--.*?(?:-->|$)/gs, '');
  const root = /<(?:!doctype\s+)?(?:\w+:)?([a-z][\w-]*)/i.exec(body)?.[1]?.toLowerCase();
  if (root === 'svg' || (root === undefined && declared === 'image/svg+xml')) return 'image/svg+xml';
  if (root === 'html' || /^(?:head|body|script|meta|title|div|h1|p|a|b|br|table|center)$/.test(root ?? ''))
    return 'text/html';
  if (declared !== 'image/svg+xml' && /[/+]xml$/.test(declared)) return declared;
  return declared === 'text/html' && !text.startsWith('<?xml') ? declared : 'application/xml';
}

/**
 * Detects a file's content type from its first bytes. The `Content-Type` header and the extension are used only where
 * they agree with the bytes, for example to tell text formats or ZIP-based formats apart.
 */
export function sniffType(start: Buffer, header: string | undefined, extension: string): string {
  const declared = /^[\w.+-]+\/[\w.+-]+/.exec(header?.trim().toLowerCase() ?? '')?.[0] ?? '';
  const bytes = start.toString('latin1', 0, SNIFF_BYTES);
  const isUtf16 = /^(?:\xff\xfe|\xfe\xff)/.test(bytes);
  const text = (
    isUtf16 ? bytes.slice(2).replaceAll('\0', '') : bytes.replace(/^\xef\xbb\xbf/, '')
  ).trimStart();
  const signatureType = SIGNATURES.find(([, , pattern]) => pattern.test(bytes))?.[0];
  if (!signatureType && !isUtf16 && bytes.includes('\0')) {
    const unknown = declared && !EXTENSIONS.has(declared) && !/^(?:text|image)\//.test(declared);
    return unknown ? declared : 'application/octet-stream';
  }
  if (!signatureType && text.startsWith('<')) return markupType(text, declared);
  const container = signatureType ?? 'text/plain';
  const candidates = CONTAINER_FORMATS.filter((each) => each[2] === container);
  const innerFormat =
    candidates.find(([type]) => type === declared) ?? candidates.find((each) => each[1] === extension);
  const textual = !signatureType && /^text\/|json$|javascript$|yaml$/.test(declared);
  return innerFormat?.[0] ?? (textual ? declared : container);
}
