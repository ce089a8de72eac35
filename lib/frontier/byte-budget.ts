import type { Ticket } from '../model/ledger.js';

/** A smaller body is in the socket's buffers before a pause could hold it. */
const LARGE: number = 256 * 1024;

/** The bytes of the bodies inside the pipeline, and of those on their way into it. */
export class ByteBudget {
  held = 0;
  readonly #limit: number;
  /** The large bodies that were let in, each with its stated length until it has arrived. */
  readonly #claims: Map<Ticket, number> = new Map();
  readonly #waiters: Map<Ticket, { bytes: number; admit: () => void }> = new Map();
  #usual = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** How many downloads wait for room. */
  get waiting(): number {
    return this.#waiters.size;
  }

  /** Whether so many more bodies fit, if they are as large as the latest ones were. */
  fits(bodies: number): boolean {
    return this.held + bodies * this.#usual <= this.#limit;
  }

  /** A server has stated a body's length. Gives a promise if the body must wait for room. */
  claim(ticket: Ticket, bytes: number): Promise<void> | undefined {
    if (!(bytes >= LARGE) || this.#claims.has(ticket) || this.#waiters.has(ticket)) return undefined;
    if (this.#waiters.size > 0 || !this.#hasRoomFor(bytes)) {
      return new Promise((admit) => this.#waiters.set(ticket, { bytes, admit }));
    }
    this.#claims.set(ticket, bytes);
    return undefined;
  }

  arrived(ticket: Ticket): void {
    this.held += ticket.bytes;
    this.#usual = Math.max(ticket.bytes, this.#usual * 0.75);
    if (this.#claims.size === 0) return;
    if (this.#claims.has(ticket)) this.#claims.set(ticket, 0);
    this.#waiters.delete(ticket);
  }

  left(ticket: Ticket): void {
    this.held -= ticket.bytes;
    if (this.#claims.size === 0) return;
    this.#claims.delete(ticket);
    this.admit();
  }

  /** Lets waiting bodies in, in their order: those that fit, or all. */
  admit(all = false): void {
    for (const [ticket, { bytes, admit }] of this.#waiters) {
      if (!all && !this.#hasRoomFor(bytes)) return;
      this.#waiters.delete(ticket);
      this.#claims.set(ticket, bytes);
      admit();
    }
  }

  /** One large body always fits, so that neither its size nor a run of small ones can keep it out. */
  #hasRoomFor(bytes: number): boolean {
    let total = this.held + bytes;
    for (const claimed of this.#claims.values()) total += claimed;
    return this.#claims.size === 0 || total <= this.#limit;
  }
}
