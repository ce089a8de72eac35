import type { Readable } from 'node:stream';

/** What a store knows of a file. */
export interface FileFacts {
  size: number;
  /** Milliseconds since 1970, or 0 where the server does not tell. */
  modified: number;
  /** Where the store knows it without reading the file. */
  md5?: string;
  isFolder?: boolean;
}

/** Bytes to store. With `move`, a local store may take the file itself instead of a copy. */
export type Content = Buffer | Readable | { file: string; move?: boolean };

export interface PutOptions {
  contentType?: string;
  md5?: string;
  /** Leaves an existing file alone. */
  keepExisting?: boolean;
}

/**
 * Where bytes are kept. A path is relative and written with `/`. Errors name the place without its password, and
 * have the code STORAGE_FAILED, or STORAGE_PATH where only that one path cannot be used.
 */
export interface Store {
  /** The folder that is this store, if it is on this machine. */
  readonly folder?: string;
  /** The full address of a path, fit for a message. */
  locate(path: string): string;
  /** Proves that the store can be written to, and clears what killed processes left in it. */
  check(): Promise<void>;
  stat(path: string): Promise<FileFacts | undefined>;
  /** Passes a file's bytes to `take`. Resolves false if there is no such file. */
  read(path: string, take: (chunk: Buffer) => void): Promise<boolean>;
  /** The file appears whole or not at all. Resolves false if `keepExisting` kept another. */
  put(path: string, content: Content, options?: PutOptions): Promise<boolean>;
  /** Ends the connections, and with them any transfer. */
  close(): void;
}
