import type { Transform } from 'node:stream';
import { checkOptions, is } from '../base/check.js';
import type { SilklineError } from '../base/error.js';
import { ByteStream } from './byte-stream.js';
import {
  type CsvOptions,
  type ExportOptions,
  type FormatName,
  type FormatOptions,
  formatChecks,
  type JsonOptions,
  type XmlOptions,
} from './options.js';

/** The error hook of an exporter stream, which has no run to report errors to. */
export interface ExporterHooks {
  /**
   * Receives an error for each item that cannot be written, and for each CSV column that appears after the header.
   * Without this hook, such an item fails the stream, and such a column causes a process warning.
   * @default undefined
   */
  onError?: (error: SilklineError) => void;
}

function exporter(name: FormatName, options: FormatOptions & ExporterHooks): Transform {
  checkOptions(`${name}()`, options, { ...formatChecks[name], onError: is.function });
  return new ByteStream(async () =>
    (await import('./encoder.js')).createEncoder(name, options, options.onError),
  );
}

/** Turns items into lines of JSON. */
export function ndjson(options: ExportOptions & ExporterHooks = {}): Transform {
  return exporter('ndjson', options);
}

/** Turns items into one JSON array. */
export function json(options: JsonOptions & ExporterHooks = {}): Transform {
  return exporter('json', options);
}

/** Turns items into CSV, with the columns of `fields` or else of the first item. */
export function csv(options: CsvOptions & ExporterHooks = {}): Transform {
  return exporter('csv', options);
}

/** Turns items into one XML document. */
export function xml(options: XmlOptions & ExporterHooks = {}): Transform {
  return exporter('xml', options);
}
