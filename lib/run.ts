import type { RunContext } from './core/context.js';
import { createContext } from './core/create-context.js';
import { checkStart } from './core/start-reader.js';
import type { Options, Run, Spider } from './model/callback.js';
import { checkCallbackSource } from './model/mistakes/callback-source.js';
import { checkDurations } from './model/mistakes/durations.js';
import { warnOf } from './model/mistakes/warnings.js';
import { settingsFrom } from './model/options.js';
import { checkSpider } from './model/spider.js';
import { resumeCategories } from './spiders/patterns.js';
import { refuseCrawlWhileLoading, threadedCallbacks } from './threads/threaded-callbacks.js';

/** The lifecycle closes the archive, after all close hooks. */
function attachRecording(context: RunContext, template: string): void {
  const { recording } = context.downloader;
  recording.use(async () => (await import('./export/warc/recorder.js')).openRecorder(context, template));
  context.run.attach({
    name: 'the web archive',
    open: () => recording.open(),
    checkpoint: () => recording.checkpoint(),
  });
}

/** Makes the run that a pipeline's stages share. Nothing happens until `run.source` is read. */
export function createRun(spider: Spider, given?: Options): Run {
  checkSpider(spider);
  refuseCrawlWhileLoading();
  const settings = settingsFrom(spider.options, given);
  const threads = threadedCallbacks(settings);
  if (threads) settings.callbackMiddleware = [...settings.callbackMiddleware, threads.middleware];
  const context = createContext(spider, settings);
  const { run, scope } = context;
  checkStart(spider, scope);
  checkDurations(settings, warnOf(run));
  checkCallbackSource(spider, warnOf(run));
  threads?.attach(run);
  run.on('open', resumeCategories);
  const { status, warc, replay } = run.options;
  if (warc && !replay) attachRecording(context, warc);
  if (status !== false) {
    const open = async (): Promise<void> => (await import('./status/server.js')).serveStatus(context, status);
    run.attach({ name: 'the status page', open });
  }
  return run;
}
