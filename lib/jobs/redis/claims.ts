import { setImmediate } from 'node:timers/promises';
import { type Fingerprint, fingerprintOfText } from '../../model/fingerprint.js';
import type { Connection } from './connection.js';
import { idOf } from './layout.js';

const BATCH = 512;

/**
 * Marks fingerprints as seen on behalf of an owner, in batches. The same owner can claim a fingerprint again, so a
 * request that is delivered a second time does not lose its redirect target or its group's requests as duplicates.
 */
export class Claims {
  readonly #connection: Connection;
  #batch: { args: string[]; won: Promise<number[]> } | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async claim(key: Fingerprint, owner: string): Promise<boolean> {
    if (!this.#batch || this.#batch.args.length >= BATCH * 2) {
      const args: string[] = [];
      this.#batch = { args, won: this.#send(args) };
    }
    const { args, won } = this.#batch;
    const at = args.push(idOf(key), idOf(fingerprintOfText(`claim ${key} ${owner}`))) / 2 - 1;
    return (await won)[at] === 1;
  }

  async #send(args: string[]): Promise<number[]> {
    await setImmediate();
    if (this.#batch?.args === args) this.#batch = undefined;
    return this.#connection.script('claim', ...args);
  }
}
