import { Command, type CommanderError, Option } from 'commander';
import { version } from '../base/load.js';
import { didYouMean } from '../base/nearest.js';
import { redact } from '../base/terminal-text.js';
import { COMMANDS, type CommandSpec } from './command-specs.js';
import type { FlagSpec } from './flag-specs.js';
import { usageError } from './terminal/failure.js';

interface CommandModule {
  /** Takes the command's arguments, and then its flags. */
  run(...given: never[]): void | Promise<void>;
}

/** The code of each command in `COMMANDS`. */
const MODULES: Readonly<Record<string, () => Promise<CommandModule>>> = {
  bench: () => import('./commands/bench.js'),
  crawl: () => import('./commands/crawl.js'),
  demo: () => import('./commands/demo.js'),
  fetch: () => import('./commands/fetch.js'),
  generate: () => import('./commands/generate.js'),
  init: () => import('./commands/init.js'),
  job: () => import('./commands/job.js'),
  links: () => import('./commands/links.js'),
  list: () => import('./commands/list.js'),
  options: () => import('./commands/options.js'),
  parse: () => import('./commands/parse.js'),
  shell: () => import('./commands/shell.js'),
  suggest: () => import('./commands/suggest.js'),
  view: () => import('./commands/view.js'),
};

const FIRST_STEPS = `
Examples:
  silkline crawl https://example.com/
  silkline init my-crawler
  silkline crawl --help`;

function optionOf([flags, text, kind]: FlagSpec, group: string): Option {
  const option = new Option(flags, text).helpGroup(`${group}:`);
  if (kind === 'many') return option.argParser((value, earlier: string[] = []) => [...earlier, value]);
  if (kind === undefined) return option;
  return option.argParser((value) => {
    if (kind === 'count') {
      if (/^\d[\d_]*$/.test(value)) return Number(value.replaceAll('_', ''));
      throw usageError(`${option.long} takes a whole number, but got "${value}".`);
    }
    if (kind.includes(value.toLowerCase())) return value.toLowerCase();
    throw usageError(
      `${option.long} takes ${kind.join(', ')}, but got "${value}".${didYouMean(value, kind)}`,
    );
  });
}

function addCommand(program: Command, { usage, summary, details, flags = {}, examples }: CommandSpec): void {
  const command = program
    .command(usage)
    .summary(summary)
    .description(details ?? summary);
  for (const [group, specs] of Object.entries(flags)) {
    for (const spec of specs) command.addOption(optionOf(spec, group));
  }
  command.showHelpAfterError(`See: silkline ${command.name()} --help`);
  command.addHelpText('after', `\nExamples:\n${examples.map((line) => `  silkline ${line}`).join('\n')}`);
  const load = MODULES[command.name()] as () => Promise<CommandModule>;
  command.action(async (...given: unknown[]) => (await load()).run(...(given as never[])));
}

function unknownCommand(word: string): Error {
  const names = [...COMMANDS.map(({ usage }) => usage.replace(/ .*/, '')), 'help'];
  const hint = /[./]/.test(word) ? ` To crawl it, use: silkline crawl ${word}` : didYouMean(word, names);
  return usageError(`There is no command "${word}".${hint || ' See: silkline --help'}`);
}

/** The command line. A command's code, and with it the crawler, loads only when that command runs. */
export function createProgram(): Command {
  const program = new Command('silkline')
    .description('Crawls websites and extracts data from them.')
    .version(version, '-v, --version', 'prints the version')
    .helpOption('-h, --help', 'shows this help')
    .helpCommand(false)
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace('[options]', '').trim()}`,
    })
    .configureOutput({ outputError: (text, write) => write(redact(text)) })
    .exitOverride(({ exitCode }: CommanderError) => process.exit(exitCode === 0 ? 0 : 2))
    .showHelpAfterError('See: silkline --help')
    .addHelpText('after', FIRST_STEPS);
  for (const spec of COMMANDS) addCommand(program, spec);
  program.on('command:*', ([word = '']: string[]) => {
    throw unknownCommand(word);
  });
  // Commander's own help command answers a mistyped name with the general help alone.
  program
    .command('help [command]')
    .summary('shows the help of a command')
    .addHelpText('after', '\nExamples:\n  silkline help crawl')
    .action((word: string | undefined) => {
      const command = word === undefined ? program : program.commands.find((each) => each.name() === word);
      if (!command) throw unknownCommand(word as string);
      command.help();
    });
  return program;
}
