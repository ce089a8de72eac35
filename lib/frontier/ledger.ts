import { hostOf } from '../base/url.js';
import type { Outcome, Ticket } from '../model/ledger.js';
import type { CrawlRequest } from '../model/request.js';
import type { Run } from '../model/run.js';
import { ByteBudget } from './byte-budget.js';
import type { Groups } from './groups.js';
import type { HostGates } from './host-gates.js';

/** The open requests. The end of a crawl is counted here. */
export class Ledger {
  readonly open: Set<Ticket> = new Set();
  /** Open requests whose download is not over. */
  downloading = 0;
  /** Open requests whose callback has not begun. */
  awaitingCallback = 0;
  readonly budget: ByteBudget;
  /** Rises whenever a request moves on. */
  moves = 0;
  readonly #run: Run;
  readonly #gates: HostGates;
  readonly #groups: Groups;
  readonly #changed: () => void;

  constructor(run: Run, gates: HostGates, groups: Groups, changed: () => void) {
    this.budget = new ByteBudget(run.options.byteBudget);
    this.#run = run;
    this.#gates = gates;
    this.#groups = groups;
    this.#changed = changed;
  }

  get empty(): boolean {
    return this.open.size === 0 && this.#groups.finishing === 0;
  }

  /** The bound on `downloading`, which also counts requests that wait for their host after a redirect. */
  get mostDownloading(): number {
    return this.#run.options.concurrency * 4 + 16;
  }

  /** Whether another download may start. */
  get hasRoom(): boolean {
    const { concurrency } = this.#run.options;
    const { active, parked } = this.#gates;
    if (active >= concurrency || this.downloading - parked >= concurrency) return false;
    if (this.downloading >= this.mostDownloading) return false;
    return this.open.size === 0 || this.budget.fits(this.downloading + 1);
  }

  handOut(request: CrawlRequest, leased: boolean): Ticket {
    const arrive = leased ? this.#gates.expect(hostOf(request.url)) : undefined;
    const ticket = { request, leased, arrive, taken: false, downloading: true, inCallback: false, bytes: 0 };
    request.ticket = ticket;
    request.retryReason = undefined;
    this.open.add(ticket);
    this.downloading++;
    this.awaitingCallback++;
    this.moves++;
    return ticket;
  }

  downloaded(ticket: Ticket, bytes: number): void {
    if (!ticket.downloading) return;
    ticket.downloading = false;
    ticket.arrive?.();
    ticket.bytes = bytes;
    this.downloading--;
    this.budget.arrived(ticket);
    this.moves++;
    this.#changed();
  }

  calling(ticket: Ticket | undefined): void {
    if (!ticket || ticket.inCallback) return;
    ticket.inCallback = true;
    this.awaitingCallback--;
  }

  settle(ticket: Ticket | undefined, outcome: Outcome): void {
    if (!ticket || !this.open.delete(ticket) || this.#run.signal.aborted) return;
    this.downloaded(ticket, 0);
    this.calling(ticket);
    this.budget.left(ticket);
    this.moves++;
    this.#changed();
    if (!ticket.leased) return;
    const { frontier } = this.#run.job;
    if (outcome === 'released') {
      frontier.release(ticket.request);
      return;
    }
    frontier.ack(ticket.request, typeof outcome === 'object' ? outcome : undefined);
    this.#groups.settle(ticket.request, outcome);
  }
}
