import { Command } from 'commander';
import { version } from '../base/load.js';

const many = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function createProgram(): Command {
  const program = new Command('silkline').version(version);
  program
    .command('crawl')
    .argument('<spider>')
    .option('-o, --output <target>', 'adds the items to a file', many)
    .option('-a, --arg <name=value>', 'an argument for the spider', many)
    .option('-s, --set <option=value>', 'sets an option', many)
    .option('--job <folder>', 'keeps the crawl, so that it can be resumed')
    .option('--retry-failed', "queues the job's failed requests again")
    .option('--log-level <level>', 'debug, info, warn, error or silent')
    .action(async (target, flags) => (await import('./commands/crawl.js')).run(target, flags));
  return program;
}
