import type { CrawlRequest } from '../model/request.js';

/** A request as it was sent, and the start of its response. Header values have one character per byte. */
export interface ExchangeHead {
  readonly request: CrawlRequest;
  readonly requestHeaders: Readonly<Record<string, string>>;
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly http2?: boolean;
}

/** Why a body is incomplete, in the words of the field `WARC-Truncated`. */
export type Truncation = 'length' | 'time' | 'disconnect' | 'unspecified';

/** One response that is being recorded. If it cannot be written, the run fails and the methods throw. */
export interface RecordedBody {
  /** Adds bytes of the body, without the chunked framing but still compressed. */
  write(chunk: Buffer): void;
  /** Resolves when the exchange is in the archive. Call it exactly once. */
  end(truncation?: Truncation): Promise<void>;
}

/** Writes a run's exchanges to a web archive. */
export interface Recorder {
  begin(head: ExchangeHead): RecordedBody;
  /** Makes the records durable, and notes in the job how far the archive is known to be whole. */
  checkpoint(): Promise<void>;
  close(): Promise<void>;
}

/** The downloader's side of the option `warc`. The recorder comes from a higher floor, through `use`. */
export interface Recording {
  use(openRecorder: () => Promise<Recorder>): void;
  /** Opens the archive, unless a side request has done so. The job must be open. */
  open(): Promise<void>;
  checkpoint(): Promise<void>;
  close(): Promise<void>;
}
