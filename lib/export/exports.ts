export { csv, type ExporterHooks, json, ndjson, xml } from './exporters.js';
export type { CsvOptions, ExportOptions, JsonOptions, XmlOptions } from './options.js';
export type { Target, WriteOptions } from './targets.js';
export { writeTo } from './write-to.js';
