import type { SilklineError } from '../base/error.js';
import { loadFormat } from './document.js';
import type { FormatName, FormatOptions } from './options.js';
import { Rows, unexportable } from './rows.js';

/** What an exporter stream does, without the stream. */
export interface Encoder {
  /** `undefined` for an item that is left out. */
  add(item: object): Buffer | undefined;
  end(): Buffer;
}

function warnOrThrow(error: SilklineError): void {
  if (error.code !== 'LATE_COLUMN') throw error;
  process.emitWarning(error.message, { code: error.code });
}

export async function createEncoder(
  name: FormatName,
  options: FormatOptions,
  report: (error: SilklineError) => void = warnOrThrow,
): Promise<Encoder> {
  const rows = new Rows(options);
  // Reported outside the `try`, so that an `onError` that throws is not taken for a fault of the item.
  const late: SilklineError[] = [];
  const make = await loadFormat(name, options);
  const document = make(options, { report: (error) => late.push(error) });
  return {
    add(item: object): Buffer | undefined {
      let text: string;
      try {
        text = document.add(rows.rowOf(item), rows.fieldsFor(item));
      } catch (thrown) {
        return void report(unexportable(item, thrown, `${name}()`));
      }
      while (late.length > 0) report(late.shift() as SilklineError);
      return document.bytes(text);
    },
    end: () => document.bytes(document.end()),
  };
}
