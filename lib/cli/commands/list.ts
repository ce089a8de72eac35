import { shown } from '../loading/module.js';
import { findProject } from '../loading/project.js';
import { projectSpiders } from '../loading/spider.js';
import { reportFailure } from '../terminal/failure.js';
import { divertConsole } from '../terminal/screen.js';
import { columns, print, remark } from '../terminal/text.js';

export async function run(): Promise<void> {
  divertConsole();
  const { found, faults } = await projectSpiders(findProject());
  const rows = found.map(({ spider, file }) =>
    process.stdout.isTTY ? [spider.name, shown(file)] : [spider.name],
  );
  if (rows.length > 0) print(...columns(rows).sort());
  else if (faults.length === 0)
    remark('There is no spider in spiders/. Add one with: silkline generate <name> <url>');
  for (const fault of faults) reportFailure(fault);
}
