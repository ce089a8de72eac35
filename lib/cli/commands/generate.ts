import { join } from 'node:path';
import { SilklineError } from '../../base/error.js';
import { displayPath } from '../../base/load-module.js';
import { request } from '../../index.js';
import { findProject, findSpiderFile } from '../loading/project.js';
import { createFile } from '../scaffold/create-file.js';
import { spiderSource, type TemplateName } from '../scaffold/spider-templates.js';
import { usageError } from '../terminal/failure.js';
import { print } from '../terminal/text.js';

export function run(
  name: string,
  address: string,
  { template = 'basic' }: { template?: TemplateName },
): void {
  if (!/^[\p{L}\d][\p{L}\d_-]{0,99}$/u.test(name)) {
    const example = 'as in: silkline generate shop https://example.com/';
    throw usageError(`"${name}" is not a valid spider name. Use letters, digits, "-" and "_", ${example}`);
  }
  const url = new URL(request(address).url);
  if (!url.hostname) throw usageError('The start URL of a new spider must be an http or https URL.');
  const project = findProject();
  const file = join(project.folder, 'spiders', `${name}.ts`);
  const existing = findSpiderFile(project, name);
  if (existing || !createFile(file, spiderSource(template, name, url))) {
    throw new SilklineError(
      'FILE_EXISTS',
      `${displayPath(existing ?? file)} exists already. Choose another name.`,
    );
  }
  print(`created  ${displayPath(file)}`, '', `Run it with: npx silkline crawl ${name}`);
}
