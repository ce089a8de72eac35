import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isRecord } from '../../base/check.js';
import { messageOf, SilklineError } from '../../base/error.js';
import { displayPath, loadModule } from '../../base/load-module.js';
import { didYouMean } from '../../base/nearest.js';
import * as silkline from '../../index.js';
import { defineSpider, type Spider } from '../../index.js';
import { findProject, findSpiderFile, type Project, SOURCE_FILE, spiderFiles } from './project.js';

export interface FoundSpider {
  spider: Spider;
  file: string;
}

function looksLikeSpider(value: unknown): value is Spider {
  return isRecord(value) && 'name' in value && 'start' in value;
}

/** A file's spider: its default export, or else the only spider that it exports. */
function exportedSpider(exports: Record<string, unknown>): unknown {
  const named = Object.values(exports).filter(looksLikeSpider);
  if (Object.hasOwn(exports, 'default') || looksLikeSpider(exports)) return exports.default;
  return named.length === 1 ? named[0] : undefined;
}

function validateSpider(exported: unknown, file: string): FoundSpider {
  if (exported === undefined) {
    const advice = 'End it with: export default defineSpider({ name, start, parse })';
    throw new SilklineError('INVALID_SPIDER', `${displayPath(file)} has no default export. ${advice}`);
  }
  if (isRecord(exported)) Reflect.set(exported, 'module', file);
  try {
    return { spider: defineSpider<object>(exported as Spider), file };
  } catch (cause) {
    throw new SilklineError('INVALID_SPIDER', `${displayPath(file)}: ${messageOf(cause)}`, { cause });
  }
}

/**
 * Loads every spider of a project, and collects the errors of files that fail to load. Other modules are
 * ignored.
 */
export async function projectSpiders(project: Project): Promise<{ found: FoundSpider[]; errors: unknown[] }> {
  const found: FoundSpider[] = [];
  const errors: unknown[] = [];
  for (const file of spiderFiles(project)) {
    try {
      const exported = exportedSpider(await loadModule(file, silkline));
      if (looksLikeSpider(exported)) found.push(validateSpider(exported, file));
    } catch (error) {
      errors.push(error);
    }
  }
  return { found, errors };
}

function missingFileError(target: string): SilklineError {
  const folder = dirname(target);
  const isFolder = statSync(folder, { throwIfNoEntry: false })?.isDirectory();
  const siblings = isFolder ? readdirSync(folder).filter((name) => SOURCE_FILE.test(name)) : [];
  const files = [
    ...siblings.map((name) => join(folder, name)),
    ...spiderFiles(findProject()).map(displayPath),
  ];
  return new SilklineError(
    'SPIDER_NOT_FOUND',
    `There is no spider file "${target}".${didYouMean(target, files)}`,
  );
}

async function loadByName(name: string): Promise<FoundSpider> {
  const project = findProject();
  // Try the file with that name first. The other spiders are then not loaded, so an error in one of them does
  // not matter.
  const sameNameFile = findSpiderFile(project, name);
  const exported = sameNameFile && exportedSpider(await loadModule(sameNameFile, silkline));
  if (sameNameFile && looksLikeSpider(exported) && exported.name === name)
    return validateSpider(exported, sameNameFile);
  const { found, errors } = await projectSpiders(project);
  const [match, duplicate] = found.filter(({ spider }) => spider.name === name);
  if (match && duplicate) {
    const message = `${displayPath(match.file)} and ${displayPath(duplicate.file)} are both named "${name}". Give the file instead.`;
    throw new SilklineError('AMBIGUOUS_SPIDER', message);
  }
  if (match) return match;
  const local = ['.ts', '.js', '.mjs'].map((type) => name + type).find(existsSync);
  const names = [...found.map(({ spider }) => spider.name), ...(local ? [local] : [])];
  const hint = didYouMean(name, names) || ' Give a spider file, a URL, or the name of a spider in spiders/.';
  const loadErrors = errors.map((error) => `\n${messageOf(error)}`).join('');
  if (/^(localhost|[^\s/:]+\.[^\s/:]+)(:\d+)?([/?#]|$)/.test(name) && !local) throw missingSchemeError(name);
  throw new SilklineError('SPIDER_NOT_FOUND', `There is no spider named "${name}".${hint}${loadErrors}`);
}

function missingSchemeError(address: string): SilklineError {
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
    if (!isFile || !/[./\\]/.test(target)) return loadByName(target);
    const advice = 'To crawl a list of URLs, use: silkline crawl --start';
    throw new SilklineError(
      'INVALID_SPIDER',
      `The name of a spider file must end in .ts, .js or .mjs. ${advice} ${target}`,
    );
  }
  if (!isFile) throw missingFileError(target);
  const file = resolve(target);
  return validateSpider(exportedSpider(await loadModule(file, silkline)), file);
}

export function isUrl(target: string): boolean {
  return /^([a-z][\w+.-]+:\/\/|data:)/i.test(target.trim());
}
