import { displayPath } from '../../base/load-module.js';
import { findProject } from '../loading/project.js';
import { projectSpiders } from '../loading/spider.js';
import { reportFailure } from '../terminal/failure.js';
import { redirectConsole } from '../terminal/screen.js';
import { formatTable, print, printNotice } from '../terminal/text.js';

export async function run(): Promise<void> {
  redirectConsole();
  const { found, errors } = await projectSpiders(findProject());
  const rows = found.map(({ spider, file }) =>
    process.stdout.isTTY ? [spider.name, displayPath(file)] : [spider.name],
  );
  if (rows.length > 0) print(...formatTable(rows).sort());
  else if (errors.length === 0)
    printNotice('There is no spider in spiders/. Add one with: silkline generate <name> <url>');
  for (const error of errors) reportFailure(error);
}
