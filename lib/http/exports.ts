export type { ResponseHead } from '../model/download-options.js';
export type { Cookie } from '../model/downloader.js';
