import { SilklineError } from '../base/error.js';
import { readAll } from '../storage/content.js';
import { sha1 } from './layout.js';
import type { MediaResponse } from './options.js';
import { splitExtension } from './safe-path.js';
import type { Shelf } from './shelf.js';

// Stores keep the names and the contents of these files, so neither may ever change.

/** What a store remembers of a URL whose path a hook chose, so that the hook can run again without a download. */
export interface UrlRecord {
  path: string;
  name: string;
  type: string;
  response: MediaResponse;
}

function recordPath(table: string, hash: string): string {
  return `.silkline/${table}/${hash.slice(0, 2)}/${hash}`;
}

/** Windows and macOS take names that differ in case for one file. */
function ownerPath(path: string): string {
  return recordPath('paths', sha1(path.toUpperCase().toLowerCase().normalize('NFC')));
}

/** The files under `.silkline/` that tell which URL a custom path belongs to. */
export class Records {
  readonly #shelf: Shelf;
  readonly #table: string;
  readonly #turns: Map<string, Promise<unknown>> = new Map();

  constructor(shelf: Shelf, table: 'files' | 'images') {
    this.#shelf = shelf;
    this.#table = table;
  }

  async get(id: string): Promise<UrlRecord | undefined> {
    const bytes = await readAll(this.#shelf.store, recordPath(this.#table, id));
    try {
      const record: UrlRecord | undefined = bytes && JSON.parse(bytes.toString());
      return record?.path && record.response ? record : undefined;
    } catch {
      return undefined;
    }
  }

  async set(id: string, record: UrlRecord): Promise<void> {
    const text = Buffer.from(`${JSON.stringify(record)}\n`);
    await this.#shelf.store.put(recordPath(this.#table, id), text, { contentType: 'application/json' });
  }

  /** Makes `wanted` the URL's own for good, or else that name with a suffix, and has `write` fill it. */
  async claim(
    id: string,
    wanted: string,
    checksum: string,
    write: (path: string) => Promise<void>,
  ): Promise<string> {
    const [stem, extension] = splitExtension(wanted);
    for (const path of [wanted, `${stem}-${id.slice(0, 8)}${extension}`, `${stem}-${id}${extension}`]) {
      const won = await this.#inTurn(ownerPath(path), async () => {
        if (!(await this.#take(path, `${this.#table}/${id}\n`, checksum))) return false;
        await write(path);
        return true;
      });
      if (won) return path;
    }
    throw new SilklineError('INVALID_PATH', `The path ${wanted} and its variants all belong to other files.`);
  }

  async #take(path: string, owner: string, checksum: string): Promise<boolean> {
    const { store } = this.#shelf;
    const known = await readAll(store, ownerPath(path));
    if (known) return known.toString() === owner;
    // A file without an owner was put there by someone else, and is this URL's only if it has the same bytes.
    const facts = await store.stat(path);
    if (facts && (facts.isFolder || (await this.#shelf.checksumOf(path, facts)) !== checksum)) return false;
    if (await store.put(ownerPath(path), Buffer.from(owner), { keepExisting: true })) return true;
    return (await readAll(store, ownerPath(path)))?.toString() === owner;
  }

  /** Not every store can create a file only if it is new, so within this process claims on one path take turns. */
  async #inTurn<T>(key: string, task: () => Promise<T>): Promise<T> {
    const turn = (this.#turns.get(key) ?? Promise.resolve()).then(task, task);
    this.#turns.set(key, turn);
    try {
      return await turn;
    } finally {
      if (this.#turns.get(key) === turn) this.#turns.delete(key);
    }
  }
}
