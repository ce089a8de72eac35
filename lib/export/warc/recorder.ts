import { dirname } from 'node:path';
import { isDiskFull, messageOf, SilklineError } from '../../base/error.js';
import { didYouMeanOneOf } from '../../base/nearest.js';
import { redact } from '../../base/terminal-text.js';
import type { ExchangeHead, RecordedBody, Recorder } from '../../contracts/recorder.js';
import type { RunContext } from '../../core/context.js';
import { PLACEHOLDER, PLACEHOLDERS } from '../targets.js';
import { ArchiveWriter } from './archive-writer.js';
import { BodySpool } from './body-spool.js';
import { exchangeRecords } from './records.js';

function checkTemplate(template: string): void {
  const invalid = (message: string): SilklineError => new SilklineError('INVALID_OPTION', redact(message));
  if (!/\.warc(?:\.gz)?(?:\?|$)/i.test(template))
    throw invalid(`The option "warc" must end in .warc.gz or .warc, but is "${template}".`);
  for (const [, name = ''] of template.matchAll(PLACEHOLDER)) {
    if (!PLACEHOLDERS.includes(name))
      throw invalid(
        `Unknown placeholder {${name}} in the option "warc".${didYouMeanOneOf(name, PLACEHOLDERS)}`,
      );
  }
}

function cannotRecord(template: string, cause: unknown): SilklineError {
  if (cause instanceof SilklineError) return cause;
  const reason = isDiskFull(cause) ? `the disk is full (${messageOf(cause)})` : messageOf(cause);
  return new SilklineError('WARC_FAILED', redact(`Cannot record to ${template}: ${reason}`), { cause });
}

/** Opens the archive of the option `warc`. A failure to write ends the run, since every later page would be missing. */
export async function openRecorder(context: RunContext, template: string): Promise<Recorder> {
  const { options, signal, stats } = context;
  const rethrow = (cause: unknown): never => {
    throw cannotRecord(template, cause);
  };
  const failRun = (cause: unknown): never => {
    const error = cannotRecord(template, cause);
    context.fail(error);
    throw error;
  };
  checkTemplate(template);
  const writer = await ArchiveWriter.open(context, template).catch(rethrow);

  function begin(exchange: ExchangeHead): RecordedBody {
    const date = new Date();
    const body = new BodySpool(dirname(writer.path));
    return {
      write(chunk): void {
        try {
          body.write(chunk);
        } catch (error) {
          failRun(error);
        }
      },
      async end(truncation): Promise<void> {
        try {
          if (signal.aborted) return;
          const records = await exchangeRecords(exchange, date, body, truncation, options.warcSecrets);
          await writer.append(records, body.inMemory);
          stats.count('recorded');
        } catch (error) {
          failRun(error);
        } finally {
          body.close();
        }
      },
    };
  }

  return {
    begin,
    checkpoint: () => writer.checkpoint().catch(rethrow),
    close: () => writer.close().catch(rethrow),
  };
}
