import { Transform } from 'node:stream';
import { checkOptions, is } from '../base/check.js';
import type { SilklineError } from '../base/error.js';
import type { Document } from './document.js';
import {
  type CsvOptions,
  type ExportOptions,
  type FormatName,
  type FormatOptions,
  formatChecks,
  type JsonOptions,
  type XmlOptions,
} from './options.js';
import { Rows, unexportable } from './rows.js';

/** How an exporter, which has no run to report to, tells of what it leaves out. */
export interface ExporterHooks {
  /** Gets an item that cannot be written, or a late CSV column. Without it the first fails the stream, and the second is a process warning. */
  onError?: (error: SilklineError) => void;
}

function warnOrThrow(error: SilklineError): void {
  if (error.code !== 'LATE_COLUMN') throw error;
  process.emitWarning(error.message, { code: error.code });
}

function exporter(name: FormatName, options: FormatOptions & ExporterHooks): Transform {
  checkOptions(`${name}()`, options, { ...formatChecks[name], onError: is.function });
  const report = options.onError ?? warnOrThrow;
  const rows = new Rows(options);
  const late: SilklineError[] = [];
  let document: Document;

  function bytesOf(item: object): Buffer | undefined {
    let text: string;
    try {
      text = document.add(rows.rowOf(item), rows.fieldsFor(item));
    } catch (thrown) {
      return void report(unexportable(item, thrown, `${name}()`));
    }
    while (late.length > 0) report(late.shift() as SilklineError);
    return document.bytes(text);
  }

  return new Transform({
    writableObjectMode: true,
    construct(done): void {
      import('./document.js')
        .then(({ loadFormat }) => loadFormat(name, options))
        .then((make) => {
          document = make(options, { report: (error) => late.push(error) });
        })
        .then(() => done(), done);
    },
    transform(item: object, _encoding, done): void {
      let bytes: Buffer | undefined;
      try {
        bytes = bytesOf(item);
      } catch (error) {
        done(error as Error);
        return;
      }
      done(null, bytes);
    },
    flush: (done) => done(null, document.bytes(document.end())),
  });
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
