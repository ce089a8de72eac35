import { resolve } from 'node:path';
import { redact } from '../../base/terminal-text.js';
import type { RunContext } from '../../core/context.js';
import type { DeliveryWatcher, Gap } from '../../core/delivery.js';
import type { RetryStage } from '../../core/retry-stages.js';
import type { DeclarationId } from '../../model/declarations.js';
import { type Fields, fieldsOf, type Loose } from '../../model/item.js';
import type { Values } from '../item.js';
import { itemError } from '../map-items.js';
import { advance, MAX_ITEMS_PER_KEY } from './advance.js';
import { Comparer, valuesOf } from './comparer.js';
import { KeyProblems } from './key-problems.js';
import { type Change, Marker } from './marker.js';
import type { OnlyChangedOptions } from './options.js';
import { type ChangeStore, openStore, type Position, type Sighting } from './store.js';
import { type Figures, toStoreError } from './store-folder.js';
import { declaredFields, restoreValues, storeItem } from './stored-item.js';
import { figuresOf, sharpFalls, whyItemsMayBeHidden } from './trouble.js';

const COUNTERS = { added: 'itemsAdded', changed: 'itemsChanged', removed: 'itemsRemoved' } as const;

/** The state of one crawl in one store. A job keeps it in its table `changes`, under the store's id. */
interface CrawlState extends Position {
  /** The job has handled items that the store has no record of. */
  partial?: boolean;
  /** Why the crawl has left out a part of the site. */
  gap?: Gap;
  /** A change has failed, and it is not known which one. A retry may still write it. */
  lostUnknown?: boolean;
  /** Changes have been thrown away, and nothing will write them. */
  cutOff?: boolean;
  /** A retry of a failed change needs their extended declarations. */
  declarations?: DeclarationId[];
}

interface Parts {
  readonly context: RunContext;
  readonly options: OnlyChangedOptions<Loose>;
  readonly stage: RetryStage;
  readonly folder: string;
  readonly store: ChangeStore;
  readonly comparer: Comparer;
}

/** Compares the items of one run with a store, and updates the store once the outputs have the changes. */
export class ChangeTracker implements DeliveryWatcher {
  readonly #parts: Parts;
  readonly #state: CrawlState;
  readonly #marker: Marker;
  readonly #keyProblems: KeyProblems;
  /** Whether the crawl has met every item that exists. It is known after the last item. */
  #whole = false;
  /** The figures for the next run to compare with, unless trouble has distorted them. */
  #figures: Figures | undefined;
  #closing: Promise<void> | undefined;

  constructor(parts: Parts, state: CrawlState) {
    this.#parts = parts;
    this.#state = state;
    this.#marker = new Marker(parts.context.reporter, parts.options.previous ?? false);
    this.#keyProblems = new KeyProblems(parts.context, parts.comparer.keyNames);
    // A later generator stage that ends early throws away the changes that follow.
    parts.context.events.on('drop', (item, reason) => {
      if (reason === 'stage-ended' && 'change' in Object(item)) this.cutOff();
    });
    // With `acceptStatus`, a server's error is no failure, but its page still lacks the items.
    parts.context.events.on('response', ({ status, url, error }) => {
      if (!error && (status >= 500 || status === 429))
        this.skipped({ reason: `${redact(url)} answered ${status}` });
    });
    for (const fields of (state.declarations ?? []).map(declaredFields))
      if (fields) this.#marker.extend(fields);
  }

  /** Returns what to pass on for `item`, if anything. Calls `count` with it, unless it is a repeat or has failed. */
  compare(item: object, count: ((item: object) => void) | undefined): object | undefined {
    const { context, comparer, stage, store } = this.#parts;
    let read: [key: string | undefined, values: Values, digest: string];
    try {
      const values = valuesOf(item);
      read = [comparer.keyOf(item), values, comparer.digestOf(values)];
    } catch (thrown) {
      const error = itemError('onlyChanged', item, thrown);
      return void context.failures.report(error, { kind: 'item', retry: { stage, item } });
    }
    const [key, values, digest] = read;
    if (key === undefined) {
      count?.(item);
      this.#keyProblems.missing(item);
      return this.#mark(values, fieldsOf(item), 'added');
    }
    return this.#guard(() => {
      const sightings = (store.seen.get(key) ?? []).filter((each) => each.digest !== undefined);
      if (sightings.some((each) => each.digest === digest)) return this.#drop(item, 'duplicate');
      count?.(item);
      if (sightings.length > 0) this.#keyProblems.shared(item);
      const known = (store.known.get(key) ?? []).map(restoreValues);
      const unchanged = known.some((each) => comparer.digestOf(each) === digest);
      const stored = unchanged ? undefined : storeItem(values, fieldsOf(item));
      const sighting: Sighting = { checkpoints: this.#state.checkpoints, digest, item: stored };
      if (sightings.length < MAX_ITEMS_PER_KEY) store.seen.set(key, [...sightings, sighting]);
      if (unchanged) return this.#drop(item, 'unchanged');
      const previous =
        known[0] && this.#parts.options.previous ? comparer.previousOf(known[0], values) : undefined;
      return this.#mark(values, fieldsOf(item), known[0] ? 'changed' : 'added', previous);
    });
  }

  /** Passes the known items that the crawl has not met to `offer`, unless trouble could have hidden them. */
  async emitRemovals(offer: (item: object) => Promise<void> | undefined): Promise<void> {
    const { context, store } = this.#parts;
    const { signal, log, phase, fieldShares } = context;
    if (signal.aborted) return;
    const { last } = store.manifest;
    const { gap, partial } = this.#state;
    const falls = last ? sharpFalls(last, fieldShares, phase.exhausted && !gap?.deliberate) : [];
    for (const warning of falls) log.warn(warning);
    const failure = partial ? 'part of this job ran without the changes store' : whyItemsMayBeHidden(context);
    // A gap such as a damaged sitemap counts as a failure too, and its own reason says more.
    const trouble = phase.exhausted && gap && !gap.deliberate ? gap.reason : (failure ?? gap?.reason);
    const level = !failure && gap?.deliberate ? 'info' : 'warn';
    this.#whole = trouble === undefined;
    if (this.#whole || (phase.exhausted && falls.length === 0)) this.#figures = figuresOf(fieldShares);
    try {
      if (trouble && !store.known.isEmpty) log[level](`Nothing is reported as removed, because ${trouble}.`);
      for await (const keys of trouble ? [] : store.known.keyGroups()) {
        for (const key of keys) {
          if (signal.aborted) return;
          if (store.seen.get(key)) continue;
          store.seen.set(key, [{ checkpoints: this.#state.checkpoints }]);
          for (const item of store.known.get(key) ?? [])
            await offer(this.#mark(restoreValues(item), declaredFields(item[1]), 'removed'));
        }
      }
    } catch (thrown) {
      if (!signal.aborted) throw toStoreError(this.#parts.folder, thrown);
    }
  }

  /** What has been seen is made durable first. If the job's commit does not follow, a resumed run takes it back. */
  checkpoint(): void {
    const { context, store } = this.#parts;
    this.#guard(() => store.seen.flush());
    this.#state.checkpoints++;
    context.job
      .table('changes')
      .set(store.manifest.id, { ...this.#state, declarations: this.#marker.declarations });
  }

  skipped(gap: Gap): void {
    if (!this.#state.gap || this.#state.gap.deliberate) this.#state.gap = gap;
  }

  cutOff(): void {
    this.#state.cutOff = true;
  }

  lost(item: object | undefined, stage: RetryStage | undefined): void {
    const { context, comparer, store } = this.#parts;
    if (stage && stage.name !== 'writeTo' && !context.failures.stages.isAfter(stage, this.#parts.stage))
      return;
    try {
      // A later stage may have changed the item so much that its key is gone.
      const key = item && comparer.keyOf(item);
      const sightings = key === undefined ? undefined : store.seen.get(key);
      if (key !== undefined && sightings?.some((each) => each.item || each.digest === undefined))
        return void store.seen.set(
          key,
          sightings.map((each) => ({ ...each, lost: true })),
        );
    } catch {
      // The same as a key that is not found.
    }
    this.#state.lostUnknown = true;
  }

  /** Updates the store if the outputs have the changes, and releases it. Only the first call counts. */
  close(delivered: boolean): Promise<void> {
    const { store, context } = this.#parts;
    this.#closing ??= (delivered ? this.#advance() : Promise.resolve()).finally(() =>
      store.close(context.job.durable),
    );
    return this.#closing;
  }

  async #advance(): Promise<void> {
    const { context, store, comparer, folder, options } = this.#parts;
    const repaired = context.stats.missing.items === 0;
    if (this.#state.cutOff || (this.#state.lostUnknown && !repaired)) {
      return context.log.warn(
        `Not every change reached the output, so the store ${options.store} is not updated. The next crawl reports these changes again.`,
      );
    }
    try {
      await advance(store, comparer, { whole: this.#whole, repaired });
      if (this.#figures) store.saveFigures(this.#figures);
    } catch (thrown) {
      throw toStoreError(folder, thrown);
    }
  }

  #mark(values: Values, fields: Fields | undefined, change: Change, previous?: Values): object {
    this.#parts.context.stats.count(COUNTERS[change]);
    return this.#marker.mark(values, fields, change, previous);
  }

  #drop(item: object, reason: string): undefined {
    const { reporter } = this.#parts.context;
    reporter.dropItem(item, reason);
    // Clear the drop mark, which an earlier stage would otherwise find if the same object were yielded again.
    reporter.wasDropped(item);
  }

  #guard<T>(work: () => T): T {
    try {
      return work();
    } catch (thrown) {
      throw toStoreError(this.#parts.folder, thrown);
    }
  }
}

/** Opens the store, and continues the job's crawl in it or begins a new one. */
export async function openTracker(
  context: RunContext,
  options: OnlyChangedOptions<Loose>,
  stage: RetryStage,
): Promise<ChangeTracker> {
  const folder = resolve(options.store);
  const comparer = new Comparer(options);
  const owner = { spider: context.spider.name, key: comparer.keyNames };
  let store: ChangeStore | undefined;
  try {
    store = await openStore(folder, owner);
    store.checkOwner(owner);
    const saved = context.job.table<CrawlState>('changes').get(store.manifest.id);
    const state =
      saved && (await store.resume(saved))
        ? { ...saved }
        : { crawl: store.begin(owner), checkpoints: 0, partial: context.stats.items > 0 };
    return new ChangeTracker({ context, options, stage, folder, store, comparer }, state);
  } catch (thrown) {
    await store?.close(true);
    throw toStoreError(folder, thrown);
  }
}
