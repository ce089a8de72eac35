import type { Readable } from 'node:stream';

/** The metadata of a stored file. */
export interface FileStats {
  size: number;
  /** The modification time in milliseconds since 1970, or 0 if the server does not report it. */
  modified: number;
  /** Set only if the store can report it without reading the file. */
  md5?: string;
  isFolder?: boolean;
}

/** The bytes to store. With `move`, a local store may move the file instead of copying it. */
export type Content = Buffer | Readable | { file: string; move?: boolean };

export interface PutOptions {
  contentType?: string;
  md5?: string;
  /** Do not overwrite an existing file. */
  keepExisting?: boolean;
}

/**
 * A place that stores files: a local folder, a bucket or an FTP server. Paths are relative and use `/`.
 *
 * Errors have the code STORAGE_PATH if only one path is unusable, and otherwise STORAGE_FAILED. Their messages name the
 * location without its password. A remote store tries each operation once, and marks an error that may pass with
 * `transientStorageError`. `openStore` wraps it in a `RetryingStore`.
 */
export interface Store {
  /** The absolute path of a local store. Remote stores have none. */
  readonly folder?: string;
  /** The full path or URL of a file, without credentials, for use in messages. */
  locate(path: string): string;
  /** Verifies that the store is writable, and removes the partial files that killed processes left in it. */
  check(): Promise<void>;
  stat(path: string): Promise<FileStats | undefined>;
  /** Passes each chunk of a file to `onChunk`. Resolves to false if the file does not exist. */
  read(path: string, onChunk: (chunk: Buffer) => void): Promise<boolean>;
  /** Writes a file atomically. Resolves to false if `keepExisting` is set and the file already exists. */
  put(path: string, content: Content, options?: PutOptions): Promise<boolean>;
  /** Closes the connections, which aborts any transfer in progress. */
  close(): void;
}
