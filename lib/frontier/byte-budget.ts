import type { OpenRequest } from '../model/request.js';

/** Smaller bodies never wait: they are in the socket's buffers before a pause could take effect. */
const LARGE: number = 256 * 1024;

/** The bytes of the bodies inside the pipeline, and of those on their way into it. */
export class ByteBudget {
  held = 0;
  readonly #limit: number;
  /** The large bodies that were let in, each with its stated length until it has arrived. */
  readonly #claims: Map<OpenRequest, number> = new Map();
  readonly #waiters: Map<OpenRequest, { bytes: number; admit: () => void }> = new Map();
  #typicalSize = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** How many downloads wait for room. */
  get waiting(): number {
    return this.#waiters.size;
  }

  /** Whether this many more bodies fit, if they are as large as the latest ones were. */
  fits(bodies: number): boolean {
    return this.held + bodies * this.#typicalSize <= this.#limit;
  }

  /** A server has stated a body's length. Gives a promise if the body must wait for room. */
  claim(openRequest: OpenRequest, bytes: number): Promise<void> | undefined {
    if (!(bytes >= LARGE) || this.#claims.has(openRequest) || this.#waiters.has(openRequest))
      return undefined;
    if (this.#waiters.size > 0 || !this.#hasRoomFor(bytes)) {
      return new Promise((admit) => this.#waiters.set(openRequest, { bytes, admit }));
    }
    this.#claims.set(openRequest, bytes);
    return undefined;
  }

  arrived(openRequest: OpenRequest): void {
    this.held += openRequest.bytes;
    this.#typicalSize = Math.max(openRequest.bytes, this.#typicalSize * 0.75);
    if (this.#claims.size === 0) return;
    if (this.#claims.has(openRequest)) this.#claims.set(openRequest, 0);
    this.#waiters.delete(openRequest);
  }

  left(openRequest: OpenRequest): void {
    this.held -= openRequest.bytes;
    if (this.#claims.size === 0) return;
    this.#claims.delete(openRequest);
    this.admit();
  }

  /** Lets waiting bodies in, in their order: those that fit, or all. */
  admit(all = false): void {
    for (const [openRequest, { bytes, admit }] of this.#waiters) {
      if (!all && !this.#hasRoomFor(bytes)) return;
      this.#waiters.delete(openRequest);
      this.#claims.set(openRequest, bytes);
      admit();
    }
  }

  /** One large body is always let in. Otherwise a body above the limit, or a steady flow of small ones, would block it for ever. */
  #hasRoomFor(bytes: number): boolean {
    let total = this.held + bytes;
    for (const claimed of this.#claims.values()) total += claimed;
    return this.#claims.size === 0 || total <= this.#limit;
  }
}
