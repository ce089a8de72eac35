/** How many bytes `realType` looks at. */
export const SNIFFED = 1024;

/** Types with the pattern of their first bytes, read as Latin-1. */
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
const OPEN = 'application/vnd.oasis.opendocument';

/** Types whose first bytes tell only their container. */
const CONTAINED: readonly [type: string, extension: string, container: string][] = [
  [`${OFFICE}.wordprocessingml.document`, '.docx', 'application/zip'],
  [`${OFFICE}.spreadsheetml.sheet`, '.xlsx', 'application/zip'],
  [`${OFFICE}.presentationml.presentation`, '.pptx', 'application/zip'],
  [`${OPEN}.text`, '.odt', 'application/zip'],
  [`${OPEN}.spreadsheet`, '.ods', 'application/zip'],
  [`${OPEN}.presentation`, '.odp', 'application/zip'],
  ['application/epub+zip', '.epub', 'application/zip'],
  ['application/java-archive', '.jar', 'application/zip'],
  ['application/msword', '.doc', 'application/x-ole-storage'],
  ['application/vnd.ms-excel', '.xls', 'application/x-ole-storage'],
  ['application/vnd.ms-powerpoint', '.ppt', 'application/x-ole-storage'],
  ['text/csv', '.csv', 'text/plain'],
  ['application/json', '.json', 'text/plain'],
];

const EXTENSIONS: ReadonlyMap<string, string> = new Map([
  ...[...SIGNATURES, ...CONTAINED].map(([type, extension]): [string, string] => [type, extension]),
  ['text/plain', '.txt'],
  ['text/html', '.html'],
  ['application/xml', '.xml'],
  ['image/svg+xml', '.svg'],
]);

export function extensionOfType(type: string): string {
  return EXTENSIONS.get(type.toLowerCase()) ?? '';
}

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
 * The type of a file, from its first bytes. The server's word and the name's extension count only where the bytes
 * agree with them, as for the kinds of text and the formats that are ZIP files.
 */
export function realType(start: Buffer, header: string | undefined, extension: string): string {
  const declared = /^[\w.+-]+\/[\w.+-]+/.exec(header?.trim().toLowerCase() ?? '')?.[0] ?? '';
  const bytes = start.toString('latin1', 0, SNIFFED);
  const wide = /^(?:\xff\xfe|\xfe\xff)/.test(bytes);
  const text = (wide ? bytes.slice(2).replaceAll('\0', '') : bytes.replace(/^\xef\xbb\xbf/, '')).trimStart();
  const signed = SIGNATURES.find(([, , pattern]) => pattern.test(bytes))?.[0];
  if (!signed && !wide && bytes.includes('\0')) {
    const unknown = declared && !EXTENSIONS.has(declared) && !/^(?:text|image)\//.test(declared);
    return unknown ? declared : 'application/octet-stream';
  }
  if (!signed && text.startsWith('<')) return markupType(text, declared);
  const container = signed ?? 'text/plain';
  const possible = CONTAINED.filter((each) => each[2] === container);
  const inside =
    possible.find(([type]) => type === declared) ?? possible.find((each) => each[1] === extension);
  const textual = !signed && /^text\/|json$|javascript$|yaml$/.test(declared);
  return inside?.[0] ?? (textual ? declared : container);
}
