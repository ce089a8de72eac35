import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isRecord } from '../../base/check.js';
import { messageOf, SilklineError } from '../../base/error.js';
import { displayPath, loadModule } from '../../base/load-module.js';
import * as silkline from '../../index.js';
import { mergeOptions, type Options } from '../../index.js';

const CONFIG_NAMES: readonly string[] = ['ts', 'mts', 'js', 'mjs'].map((type) => `silkline.config.${type}`);

export const SOURCE_FILE: RegExp = /\.[cm]?[jt]s$/;

/** The folder that has the `silkline.config` file. Without such a file, the folder where the search began. */
export interface Project {
  folder: string;
  config: string | undefined;
}

/**
 * Searches upwards from `start` for a config file. The search stops at the nearest folder with a
 * package.json.
 */
export function findProject(start: string = process.cwd()): Project {
  for (let folder = start; ; folder = dirname(folder)) {
    const config = CONFIG_NAMES.map((name) => join(folder, name)).find(existsSync);
    if (config) return { folder, config };
    const isEnd = dirname(folder) === folder || existsSync(join(folder, 'package.json'));
    if (isEnd) return { folder: start, config: undefined };
  }
}

/** The options that a project's spiders share. */
export async function loadConfig({ config }: Project): Promise<Options> {
  if (config === undefined) return {};
  const exported = await loadModule(config, silkline);
  try {
    if (!isRecord(exported.default))
      throw new Error(
        'Its default export must be an object of options, as in: export default { perHost: 4 }',
      );
    return mergeOptions({ ...exported.default });
  } catch (cause) {
    throw new SilklineError('INVALID_CONFIG', `${displayPath(config)}: ${messageOf(cause)}`, { cause });
  }
}

/** The source files in the project's `spiders` folder and below it. */
export function spiderFiles({ folder }: Project): string[] {
  const root = join(folder, 'spiders');
  if (!existsSync(root)) return [];
  return readdirSync(root, { recursive: true, encoding: 'utf8' })
    .filter(
      (name) => SOURCE_FILE.test(name) && !/\.(d|test|spec)\.\w+$|(^|[\\/])([._]|node_modules)/.test(name),
    )
    .sort()
    .map((name) => join(root, name));
}

/** The project's spider file that is called `name`, with any source extension. */
export function findSpiderFile(project: Project, name: string): string | undefined {
  return spiderFiles(project).find((file) => basename(file).replace(SOURCE_FILE, '') === name);
}
