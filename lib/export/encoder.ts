import type { SilklineError } from '../base/error.js';
import { loadFormat } from './document.js';
import type { FormatName, FormatOptions } from './options.js';
import { RowMapper, unexportableItem } from './rows.js';

/** The encoding logic of an exporter, separate from its stream. */
export interface Encoder {
  /** Returns the item's bytes, or undefined if the item is left out. */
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
  const mapper = new RowMapper(options);
  // These are reported outside the `try` below, so that an exception from `onError` is not blamed on the item.
  const lateColumnErrors: SilklineError[] = [];
  const createDocument = await loadFormat(name, options);
  const document = createDocument(options, { report: (error) => lateColumnErrors.push(error) });
  return {
    add(item: object): Buffer | undefined {
      let text: string;
      try {
        text = document.add(mapper.rowOf(item), mapper.fieldsFor(item));
      } catch (thrown) {
        return void report(unexportableItem(item, thrown, `${name}()`));
      }
      while (lateColumnErrors.length > 0) report(lateColumnErrors.shift() as SilklineError);
      return document.bytes(text);
    },
    end: () => document.bytes(document.end()),
  };
}
