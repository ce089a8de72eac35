import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isRecord } from '../../base/check.js';
import { messageOf, SilklineError } from '../../base/error.js';
import { didYouMean } from '../../base/nearest.js';
import { defineSpider, type Spider } from '../../index.js';
import { loadModule, shown } from './module.js';
import { findProject, type Project, SOURCE_FILE, spiderFiles } from './project.js';

export interface FoundSpider {
  spider: Spider;
  file: string;
}

function looksLikeSpider(value: unknown): value is Spider {
  return isRecord(value) && 'name' in value && 'start' in value;
}

/** A file's spider: its default export, or else the only spider that it exports. */
function spiderIn(exports: Record<string, unknown>): unknown {
  const named = Object.values(exports).filter(looksLikeSpider);
  if (Object.hasOwn(exports, 'default') || looksLikeSpider(exports)) return exports.default;
  return named.length === 1 ? named[0] : undefined;
}

function checked(given: unknown, file: string): FoundSpider {
  if (given === undefined) {
    const advice = 'End it with: export default defineSpider({ name, start, parse })';
    throw new SilklineError('INVALID_SPIDER', `${shown(file)} has no default export. ${advice}`);
  }
  try {
    return { spider: defineSpider<object>(given as Spider), file };
  } catch (cause) {
    throw new SilklineError('INVALID_SPIDER', `${shown(file)}: ${messageOf(cause)}`, { cause });
  }
}

/** Every spider of a project, and why some of its files could not be loaded. Other modules are passed over. */
export async function projectSpiders(project: Project): Promise<{ found: FoundSpider[]; faults: unknown[] }> {
  const found: FoundSpider[] = [];
  const faults: unknown[] = [];
  for (const file of spiderFiles(project)) {
    try {
      const given = spiderIn(await loadModule(file));
      if (looksLikeSpider(given)) found.push(checked(given, file));
    } catch (error) {
      faults.push(error);
    }
  }
  return { found, faults };
}

function missingFile(target: string): SilklineError {
  const folder = dirname(target);
  const isFolder = statSync(folder, { throwIfNoEntry: false })?.isDirectory();
  const beside = isFolder ? readdirSync(folder).filter((name) => SOURCE_FILE.test(name)) : [];
  const files = [...beside.map((name) => join(folder, name)), ...spiderFiles(findProject()).map(shown)];
  return new SilklineError(
    'SPIDER_NOT_FOUND',
    `There is no spider file "${target}".${didYouMean(target, files)}`,
  );
}

async function byName(name: string): Promise<FoundSpider> {
  const project = findProject();
  // A file of that name is tried first, so that the other spiders need not load, nor even be able to.
  const namesake = spiderFiles(project).find((file) => basename(file).replace(SOURCE_FILE, '') === name);
  const given = namesake && spiderIn(await loadModule(namesake));
  if (namesake && looksLikeSpider(given) && given.name === name) return checked(given, namesake);
  const { found, faults } = await projectSpiders(project);
  const [match, twin] = found.filter(({ spider }) => spider.name === name);
  if (match && twin) {
    const message = `${shown(match.file)} and ${shown(twin.file)} are both named "${name}". Give the file instead.`;
    throw new SilklineError('AMBIGUOUS_SPIDER', message);
  }
  if (match) return match;
  const local = ['.ts', '.js', '.mjs'].map((type) => name + type).find(existsSync);
  const names = [...found.map(({ spider }) => spider.name), ...(local ? [local] : [])];
  const hint = didYouMean(name, names) || ' Give a spider file, a URL, or the name of a spider in spiders/.';
  const unread = faults.map((fault) => `\n${messageOf(fault)}`).join('');
  if (/^(localhost|[^\s/:]+\.[^\s/:]+)(:\d+)?([/?#]|$)/.test(name) && !local) throw withoutScheme(name);
  throw new SilklineError('SPIDER_NOT_FOUND', `There is no spider named "${name}".${hint}${unread}`);
}

function withoutScheme(address: string): SilklineError {
  const scheme = /^(localhost|127\.)/.test(address) ? 'http' : 'https';
  return new SilklineError(
    'INVALID_URL',
    `The URL "${address}" has no scheme. Write it as "${scheme}://${address}".`,
  );
}

/** The spider that the command line names: by its file, or by its name in the project. */
export async function loadSpider(target: string): Promise<FoundSpider> {
  const isFile = statSync(target, { throwIfNoEntry: false })?.isFile();
  if (!SOURCE_FILE.test(target)) {
    if (!isFile || !/[./\\]/.test(target)) return byName(target);
    const advice = 'To crawl a list of URLs, use: silkline crawl --start';
    throw new SilklineError('INVALID_SPIDER', `A spider file ends in .ts, .js or .mjs. ${advice} ${target}`);
  }
  if (!isFile) throw missingFile(target);
  const file = resolve(target);
  return checked(spiderIn(await loadModule(file)), file);
}

export function isUrl(target: string): boolean {
  return /^([a-z][\w+.-]+:\/\/|data:)/i.test(target.trim());
}
