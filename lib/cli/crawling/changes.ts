import { Readable, Writable } from 'node:stream';
import { onlyChanged, type Run, type Spider } from '../../index.js';
import { usageError } from '../terminal/failure.js';

/** The flags that compare the items with those of earlier runs. */
export interface ChangesFlags {
  changes?: string;
  key?: string[];
  ignore?: string[];
  previous?: boolean;
}

function fieldNames(flag: string, values: readonly string[] = []): string[] {
  const names = values.flatMap((value) => value.split(',')).map((name) => name.trim());
  if (names.includes(''))
    throw usageError(`${flag} takes comma-separated field names, as in ${flag} shop,sku.`);
  return names;
}

function isOutput(stage: unknown): boolean {
  return stage instanceof Writable && !(stage instanceof Readable);
}

/** With `--changes`, returns a spider that has `onlyChanged` after its own stages, but before an output of its own. */
export function withChanges(spider: Spider, flags: ChangesFlags): Spider {
  const { changes: store, previous } = flags;
  const [key, ignore] = [fieldNames('--key', flags.key), fieldNames('--ignore', flags.ignore)];
  if (store === undefined) {
    if (key.length + ignore.length === 0 && !previous) return spider;
    throw usageError('--key, --ignore and --previous work only with --changes <folder>.');
  }
  if (key.length === 0)
    throw usageError('--changes needs the field that identifies an item, as in --key url.');
  const stages = (run: Run): ReturnType<NonNullable<Spider['stages']>> => {
    const own = spider.stages?.(run) ?? [];
    // The run explains what is wrong with anything else.
    if (!Array.isArray(own)) return own;
    const at = isOutput(own.at(-1)) ? own.length - 1 : own.length;
    return [...own.slice(0, at), onlyChanged(run, { store, key, ignore, previous }), ...own.slice(at)];
  };
  return { ...spider, stages };
}
