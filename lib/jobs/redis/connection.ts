import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { messageOf, SilklineError } from '../../base/error.js';
import type { JobContext } from '../context.js';
import type { Address } from './address.js';
import { connect, createClient, hangUp, isReply, redisError } from './client.js';
import { Journal, type Write } from './journal.js';
import { checkFormat, FORMAT, JOBS, prefixOf, randomId } from './layout.js';
import { commandOf, type ScriptName, scripts } from './scripts.js';

/** Refusals that end by themselves, as during a restart or a failover. */
const PASSING: RegExp = /\b(LOADING|BUSY|READONLY|MASTERDOWN|NOSCRIPT)\b/;

const ARRIVE_WITHIN = 800;
const JOURNAL_SIZE = 50_000;

type Argument = string | number;

function passes(thrown: unknown): boolean {
  const { previousErrors = [] } = thrown as { previousErrors?: unknown[] };
  return [thrown, ...previousErrors].some((error) => PASSING.test(messageOf(error)));
}

/** One worker's link to one job. It rides out an outage, and then makes sure that the job is still there. */
export class Connection {
  readonly worker: string = randomId();
  readonly address: Address;
  readonly prefix: string;
  /** The job and its server, for messages. */
  readonly title: string;
  readonly client: Redis;
  id = '';
  finished = false;

  /** There may be new work, or none left. */
  onNews: () => void = () => {};
  /** It is this worker's turn at a lane's gate. */
  onTurn: (lane: string) => void = () => {};
  onBack: () => void = () => {};
  readonly #listener: Redis;
  readonly #context: JobContext;
  readonly #journal: Journal = new Journal(JOURNAL_SIZE);
  #mending: Promise<void> | undefined;
  #outages = 0;
  #corked = false;
  #closed = false;

  private constructor(context: JobContext, address: Address, client: Redis, listener: Redis) {
    const name = address.name ?? context.spider.name;
    this.address = address;
    this.prefix = prefixOf(name);
    this.title = `"${name}" in ${address.label}`;
    this.client = client;
    this.#listener = listener;
    this.#context = context;
    for (const [command, lua] of scripts) client.defineCommand(command, { lua, numberOfKeys: 0 });
    listener.on('message', (channel: string, lane: string) =>
      channel === `${this.prefix}all` ? this.onNews() : this.onTurn(lane),
    );
  }

  static async open(context: JobContext, address: Address): Promise<Connection> {
    const connection = new Connection(
      context,
      address,
      await createClient(address),
      await createClient(address),
    );
    try {
      await connection.#arrive();
    } catch (error) {
      await connection.close();
      throw redisError(error, address);
    }
    for (const client of [connection.client, connection.#listener])
      client.on('end', () => connection.#mend());
    return connection;
  }

  /** Runs `step` until the connection lasts through it, so it must be safe to repeat. */
  async call<T>(step: (client: Redis) => Promise<T>): Promise<T> {
    for (;;) {
      do await this.#mending;
      while (this.#mending);
      const outages = this.#outages;
      this.#cork();
      try {
        return await step(this.client);
      } catch (error) {
        if (messageOf(error).includes('JOBGONE')) throw this.lost(true);
        const broken = outages !== this.#outages || !this.client.stream.writable;
        if (this.#closed || !(broken || passes(error))) throw redisError(error, this.address);
        if (outages === this.#outages) this.#mend();
      }
    }
  }

  /** `call` for a change of `size` requests that must also be repeated if Redis forgets it. */
  write<T>(size: number, write: Write<T>): Promise<T> {
    return this.call(() => this.#journal.record(size, write));
  }

  script<T>(name: ScriptName, ...args: Argument[]): Promise<T> {
    return this.call((client) => this.runOn<Promise<T>>(client, name, args));
  }

  /** Sends a script to the client, or adds it to a transaction. */
  runOn<T = Promise<unknown>>(target: object, name: ScriptName, args: Argument[]): T {
    return Reflect.get(target, commandOf(name)).call(target, [
      this.prefix,
      `${Date.now()} ${this.id}`,
      ...args,
    ]);
  }

  /** For work in the background, whose failure is the run's. */
  readonly fail = (error: unknown): void => {
    if (!this.#closed && !this.#context.signal.aborted) this.#context.fail(redisError(error, this.address));
  };

  lost(whole: boolean): SilklineError {
    const what = whole
      ? 'is gone: Redis came back empty, or its keys were deleted. The crawl is not finished, and starting again begins it anew'
      : 'has lost more than this worker can repeat, since Redis came back with older data. Start the workers again to resume from there';
    return new SilklineError('JOB_LOST', `The job ${this.title} ${what}. Run Redis with "appendonly yes".`);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([hangUp(this.client), hangUp(this.#listener)]);
  }

  /** Tries for a moment, since a worker may start just as Redis restarts. */
  async #arrive(): Promise<void> {
    for (const deadline = performance.now() + ARRIVE_WITHIN; ; await sleep(200)) {
      try {
        await this.#connect();
        return await this.#join();
      } catch (error) {
        const passing = redisError(error, this.address).code === 'REDIS_UNREACHABLE' || passes(error);
        if (!passing || performance.now() > deadline) throw error;
      }
    }
  }

  async #connect(): Promise<void> {
    await connect(this.client, this.address);
    await connect(this.#listener, this.address);
    await this.#listener.subscribe(`${this.prefix}all`, this.prefix + this.worker).catch((error) => {
      if (!isReply(error)) throw error;
      const message = `Redis does not let this user subscribe, so workers are slower to take turns. Allow the channels "&silkline:*".`;
      this.#context.reporter.warnOnce('redis-channels', message);
    });
  }

  async #join(): Promise<void> {
    const { spider, log } = this.#context;
    const fields = ['format', FORMAT, 'spider', spider.name, 'id', randomId()];
    const [format, owner, id, finished] = await this.runOn<Promise<string[]>>(this.client, 'open', fields);
    checkFormat(Number(format), this.title);
    if (owner !== spider.name) {
      const message = `The job ${this.title} belongs to the spider "${owner}", not to "${spider.name}". Give this one a job of its own with ?name= in the URL.`;
      throw new SilklineError('JOB_OTHER_SPIDER', message);
    }
    await this.client.sadd(JOBS, this.address.name ?? spider.name);
    this.id = id as string;
    this.finished = finished === '1';
    const policy = /maxmemory_policy:(\S+)/.exec(await this.client.info('memory').catch(() => ''))?.[1];
    if (policy === undefined || policy === 'noeviction') return;
    log.warn(
      `Redis at ${this.address.label} has the eviction policy "${policy}", and would drop parts of the job when its memory is full. Set "maxmemory-policy noeviction".`,
    );
  }

  #mend(): void {
    if (this.#mending || this.#closed) return;
    this.#outages++;
    this.#context.log.warn(`Lost Redis at ${this.address.label}. The crawl waits for it.`);
    this.#mending = this.#reconnect().then(() => {
      this.#mending = undefined;
      this.#context.log.info(`Redis at ${this.address.label} is back.`);
      this.onBack();
    });
    this.#mending.catch(this.fail);
  }

  async #reconnect(): Promise<void> {
    const { signal } = this.#context;
    const deadline = performance.now() + this.address.patience;
    for (let wait = 50; ; wait = Math.min(wait * 2, 1000)) {
      await sleep(wait, undefined, { signal }).catch(() => signal.throwIfAborted());
      try {
        await this.#connect();
        return await this.#checkJob();
      } catch (error) {
        if (error instanceof SilklineError || performance.now() > deadline)
          throw redisError(error, this.address);
      } finally {
        if (this.#closed) await this.close();
      }
    }
  }

  async #checkJob(): Promise<void> {
    const { client, prefix } = this;
    // A write, so that a replica which has yet to be promoted does not count as back.
    await client.del(`${prefix}alive`);
    if ((await client.hget(`${prefix}meta`, 'id')) !== this.id) throw this.lost(true);
    const last = Number(await client.hget(`${prefix}writes`, this.worker));
    if (!(await this.#journal.replay(last))) throw this.lost(false);
  }

  /** The commands of one turn share a system call. */
  #cork(): void {
    if (this.#corked) return;
    const { stream } = this.client;
    this.#corked = true;
    stream.cork();
    process.nextTick(() => {
      this.#corked = false;
      stream.uncork();
    });
  }
}
