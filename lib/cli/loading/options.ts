import { dirname } from 'node:path';
import { messageOf } from '../../base/error.js';
import { displayPath } from '../../base/load-module.js';
import { mergeOptions, type Options, parseOption } from '../../index.js';
import { usageError } from '../terminal/failure.js';
import { findProject, loadConfig } from './project.js';
import { type RenderFlags, renderFromFlags } from './render-flags.js';
import type { FoundSpider } from './spider.js';

/** The flags that set options. */
export interface OptionFlags extends RenderFlags {
  set?: string[];
  arg?: string[];
  header?: string[];
  job?: string;
  retryFailed?: boolean;
  status?: string;
  logLevel?: string;
  logFile?: string;
  logFormat?: string;
}

/** Options, and where they come from. */
export interface Layer {
  source: string;
  options: Options;
}

/** Splits `name=value` at its first `=`. */
function parsePair(flag: string, text: string, example: string): [name: string, value: string] {
  const at = text.indexOf('=');
  if (at < 1) throw usageError(`${flag} takes name=value, as in ${flag} ${example}, but got "${text}".`);
  return [text.slice(0, at).trim(), text.slice(at + 1)];
}

function parseHeader(text: string): Options {
  const [, name, value] = /^\s*([^\s:]+)\s*:\s*(.*)$/s.exec(text) ?? [];
  if (!name) throw usageError(`-H takes 'Name: value', as in -H 'Accept-Language: de'.`);
  return { headers: { [name]: value as string } };
}

function parseSetting(text: string): Options {
  const pair = parsePair('-s', text, 'delay=500');
  try {
    return parseOption(...pair);
  } catch (error) {
    throw usageError(messageOf(error));
  }
}

export function optionsFromFlags({ set = [], arg = [], header = [], ...flags }: OptionFlags): Options {
  return mergeOptions(
    ...set.map(parseSetting),
    flags.status === undefined ? {} : parseSetting(`status=${flags.status}`),
    ...arg.map((text) => ({ args: Object.fromEntries([parsePair('-a', text, 'category=books')]) })),
    ...header.map(parseHeader),
    { job: flags.job, retryFailed: flags.retryFailed, logTo: flags.logFile },
    { log: flags.logLevel, logFormat: flags.logFormat } as Options,
  );
}

/** The option layers from lowest to highest precedence: the project's, the spider's and the command line's. */
export async function optionLayers(flags: OptionFlags, found?: Partial<FoundSpider>): Promise<Layer[]> {
  const given = optionsFromFlags(flags);
  const spiderProject = found?.file === undefined ? undefined : findProject(dirname(found.file));
  const project = spiderProject?.config ? spiderProject : findProject();
  const below = [
    { source: displayPath(project.config ?? ''), options: await loadConfig(project) },
    { source: displayPath(found?.file ?? ''), options: found?.spider?.options ?? {} },
  ];
  const render = renderFromFlags(flags, mergeOptions(...below.map(({ options }) => options), given).render);
  return [...below, { source: 'command line', options: mergeOptions(given, { render }) }];
}

/** The options of a command that looks at single pages. It adds to an archive only if the command line says so. */
export async function pageOptionsFor(flags: OptionFlags, found?: Partial<FoundSpider>): Promise<Options> {
  return { ...(await optionsFor(flags, found)), warc: optionsFromFlags(flags).warc ?? false };
}

export async function optionsFor(flags: OptionFlags, found?: Partial<FoundSpider>): Promise<Options> {
  return mergeOptions(...(await optionLayers(flags, found)).map((layer) => layer.options));
}
