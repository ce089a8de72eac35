import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { messageOf, SilklineError } from '../../base/error.js';
import type { JobContext } from '../context.js';
import type { Address } from './address.js';
import { connect, createClient, disconnect, isReplyError, redisError } from './client.js';
import { Journal, type Write } from './journal.js';
import { checkFormat, FORMAT, JOBS, prefixOf, randomId } from './layout.js';
import { commandOf, type ScriptName, scripts } from './scripts.js';
import { checkServer, transientState, whenReady } from './server-checks.js';

const JOURNAL_SIZE = 50_000;

type Argument = string | number;

/**
 * One worker's connection to one job. During an outage it holds back all commands and reconnects. Before it lets them
 * continue, it checks that the job still exists and replays the writes that Redis has lost.
 */
export class Connection {
  readonly worker: string = randomId();
  readonly address: Address;
  readonly prefix: string;
  /** The job and its server, for messages. */
  readonly title: string;
  readonly client: Redis;
  id = '';
  finished = false;

  /** Called when the job may have new requests, or none left. */
  onJobChanged: () => void = () => {};
  /** Called when this worker is next to get a slot of the queue's host. */
  onSlotFree: (queueName: string) => void = () => {};
  onReconnect: () => void = () => {};
  readonly #subscriber: Redis;
  readonly #context: JobContext;
  readonly #journal: Journal = new Journal(JOURNAL_SIZE);
  #reconnecting: Promise<void> | undefined;
  #outages = 0;
  #corked = false;
  #closed = false;

  private constructor(context: JobContext, address: Address, client: Redis, subscriber: Redis) {
    const name = address.name ?? context.spider.name;
    this.address = address;
    this.prefix = prefixOf(name);
    this.title = `"${name}" in ${address.label}`;
    this.client = client;
    this.#subscriber = subscriber;
    this.#context = context;
    for (const [command, lua] of scripts) client.defineCommand(command, { lua, numberOfKeys: 0 });
    subscriber.on('message', (channel: string, queueName: string) =>
      channel === `${this.prefix}all` ? this.onJobChanged() : this.onSlotFree(queueName),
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
      await connection.#connectAndJoin();
    } catch (error) {
      await connection.close();
      context.signal.throwIfAborted();
      throw redisError(error, address);
    }
    for (const client of [connection.client, connection.#subscriber])
      client.on('end', () => connection.#startReconnect());
    return connection;
  }

  /** Runs `step`, and runs it again if the connection breaks meanwhile. The step must be safe to repeat. */
  async call<T>(step: (client: Redis) => Promise<T>): Promise<T> {
    for (;;) {
      // Another outage can begin before this call resumes, so check again after each wait.
      do await this.#reconnecting;
      while (this.#reconnecting);
      const outages = this.#outages;
      this.#cork();
      try {
        return await step(this.client);
      } catch (error) {
        if (messageOf(error).includes('JOBGONE')) throw this.lost(true);
        if (messageOf(error).includes('JOBEVICTED')) throw this.evicted();
        const broken = outages !== this.#outages || !this.client.stream.writable;
        if (this.#closed || !(broken || transientState(error))) throw redisError(error, this.address);
        if (outages === this.#outages) this.#startReconnect(transientState(error));
      }
    }
  }

  /** Like `call`, for a write of `size` requests that must also be replayed if Redis loses it in a crash. */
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

  /** Fails the run with an error from a background task. */
  readonly fail = (error: unknown): void => {
    if (!this.#closed && !this.#context.signal.aborted) this.#context.fail(redisError(error, this.address));
  };

  /** The error for a job that Redis has lost, either entirely or in part. */
  lost(entirely: boolean): SilklineError {
    const what = entirely
      ? 'is gone: Redis came back empty, or its keys were deleted. The crawl is not finished, and the next run starts it from the beginning'
      : 'is incomplete: Redis came back with older data, and this worker cannot replay all that is missing. Start the workers again to resume from there';
    return new SilklineError('JOB_LOST', `The job ${this.title} ${what}. Run Redis with "appendonly yes".`);
  }

  /** The error for a job that has lost single keys. Unlike an older copy of the job, it cannot be resumed. */
  evicted(): SilklineError {
    const message = `The job ${this.title} has lost some of its keys: Redis evicted them, or they were deleted. The crawl is not finished and cannot be resumed. Set "maxmemory-policy noeviction". Then delete the keys ${this.prefix}*, or start a new job with ?name= in the URL.`;
    return new SilklineError('JOB_LOST', message);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([disconnect(this.client), disconnect(this.#subscriber)]);
  }

  #connectAndJoin(): Promise<void> {
    const { signal, log } = this.#context;
    const onWait = (state: string): void => log.warn(this.#notReady(state));
    return whenReady(this.address, () => this.#connect().then(() => this.#join()), { signal, onWait });
  }

  #notReady(state: string): string {
    return `Redis at ${this.address.label} answers ${state}. The crawl waits until Redis is ready.`;
  }

  async #connect(): Promise<void> {
    await connect(this.client, this.address);
    await checkServer(this.client, this.address);
    await connect(this.#subscriber, this.address);
    await this.#subscriber.subscribe(`${this.prefix}all`, this.prefix + this.worker).catch((error) => {
      if (!isReplyError(error) || transientState(error)) throw error;
      const message = `Redis does not let this user subscribe, so workers are slower to notice new requests and free slots. Allow the channels "&silkline:*".`;
      this.#context.reporter.warnOnce('redis-channels', message);
    });
  }

  async #join(): Promise<void> {
    const { spider, log } = this.#context;
    const fields = ['format', FORMAT, 'spider', spider.name, 'id', randomId()];
    const [format, owner, id, finished] = await this.runOn<Promise<string[]>>(this.client, 'open', fields);
    if (!format) throw this.evicted();
    checkFormat(Number(format), this.title);
    if (owner !== spider.name) {
      const message = `The job ${this.title} belongs to the spider "${owner}", not to "${spider.name}". Give this spider its own job with ?name= in the URL.`;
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

  #startReconnect(state?: string): void {
    if (this.#reconnecting || this.#closed) return;
    this.#outages++;
    this.#context.log.warn(
      state
        ? this.#notReady(state)
        : `Lost Redis at ${this.address.label}. The crawl waits until Redis is back.`,
    );
    this.#reconnecting = this.#reconnect().then(() => {
      this.#reconnecting = undefined;
      this.#context.log.info(`Redis at ${this.address.label} is back.`);
      this.onReconnect();
    });
    this.#reconnecting.catch(this.fail);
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
    // Use a write command, so that a replica that has not been promoted yet fails the check.
    await client.del(`${prefix}alive`);
    if ((await client.hget(`${prefix}meta`, 'id')) !== this.id) throw this.lost(true);
    const last = Number(await client.hget(`${prefix}writes`, this.worker));
    if (!(await this.#journal.replay(last))) throw this.lost(false);
  }

  /** Buffers the commands of one tick, so that they are sent in one system call. */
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
