import { inspect } from 'node:util';
import { isRecord } from '../../base/check.js';
import { redact } from '../../base/terminal-text.js';
import { defaultOptions, mergeOptions, type Options } from '../../index.js';
import { type OptionFlags, optionLayers } from '../loading/options.js';
import { loadSpider } from '../loading/spider.js';
import { redirectConsole } from '../terminal/screen.js';
import { formatTable, print } from '../terminal/text.js';

const SECRET = /pass(word|wd|phrase)|secret|token|authorization|cookie|(^|[-_]|api)key$/i;

function withoutSecrets(value: unknown): unknown {
  if (!isRecord(value) || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]) => [name, SECRET.test(name) ? '***' : withoutSecrets(inner)]),
  );
}

export async function run(target: string | undefined, flags: OptionFlags): Promise<void> {
  redirectConsole();
  const layers = await optionLayers(flags, target === undefined ? undefined : await loadSpider(target));
  const values: Options = { ...defaultOptions, ...mergeOptions(...layers.map(({ options }) => options)) };
  const rows = (Object.keys(values) as (keyof Options)[]).sort().map((name) => {
    const setters = layers.filter(({ options }) => options[name] !== undefined);
    // Options such as `headers` merge by key, so their value can have several sources.
    const text = inspect(withoutSecrets(values[name]), { breakLength: Infinity, compact: true, depth: 3 });
    const sources = /^(args|headers|hosts)$/.test(name) ? setters : setters.slice(-1);
    return [name, sources.map(({ source }) => source).join(' + ') || 'default', redact(text)];
  });
  print(...formatTable([['option', 'from', 'value'], ...rows]));
}
