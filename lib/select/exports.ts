export type { FormFile, FormValues } from './forms/values.js';
export type { PageKind } from './kind.js';
export type { Link, LinkOptions } from './links.js';
export { parseHtml, parseXml } from './parse.js';
export type { Selection, XPathOptions } from './selection.js';
