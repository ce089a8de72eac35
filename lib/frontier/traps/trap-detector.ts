import { RecentMap } from '../../base/recent-map.js';
import { redact } from '../../base/terminal-text.js';
import type { Reporter } from '../../contracts/reporter.js';
import type { CrawlRequest } from '../../model/request.js';
import type { RunOptions, Trap } from '../../model/run-options.js';
import { withoutParams } from '../ignored-params.js';
import { calendars, undatedCalendars } from './calendars.js';
import { growingValues } from './growing-values.js';
import { nestedQueries } from './nested-queries.js';
import { repeatingPaths, repeatingSlashes } from './repeating-paths.js';
import { rotatingParams } from './rotating-params.js';
import { withoutSessionId } from './session-ids.js';
import { dropsTrap, type LinkCheck, type TrapRule } from './trap.js';

/** No rule knows every trap, so a chain of this many links gets a warning. Real listings are shorter. */
const DOUBTFUL_DEPTH = 10_000;
const LONGEST_EXAMPLE = 300;

const DROPPED: Record<Trap, string> = {
  'session-id': 'links that differ from an earlier one only in their session id',
  'repeating-path': 'links whose path keeps repeating itself',
  'nested-query': 'links whose query keeps repeating itself',
  calendar: 'calendar links to dates too far from today',
};

type PageChecks = readonly (readonly [Trap, LinkCheck])[];

const NO_CHECKS: PageChecks = [];

function example(url: string): string {
  const text = redact(url);
  return text.length > LONGEST_EXAMPLE ? `${text.slice(0, LONGEST_EXAMPLE)}…` : text;
}

/** Recognises the links that would keep a crawl running for ever, and warns once of each kind. */
export class TrapDetector {
  readonly #reporter: Pick<Reporter, 'warnOnce'>;
  readonly #rules: (readonly [Trap, TrapRule])[];
  readonly #withoutIgnored: ((url: string) => string) | undefined;
  /** The pages that have checks. A check has state, and the links of several pages may come in turns. */
  readonly #watched: RecentMap<PageChecks> = new RecentMap(256);
  readonly #warned: Set<string> = new Set();
  #page: string | undefined;
  #checks: PageChecks = NO_CHECKS;

  constructor(
    options: Pick<RunOptions, 'allowTraps' | 'ignoreParams'>,
    reporter: Pick<Reporter, 'warnOnce'>,
  ) {
    const rules: (readonly [Trap, TrapRule])[] = [
      ['repeating-path', repeatingPaths()],
      ['repeating-path', repeatingSlashes],
      ['nested-query', nestedQueries],
      ['nested-query', growingValues()],
      ['calendar', calendars()],
      ['calendar', undatedCalendars()],
      ['session-id', rotatingParams()],
    ];
    this.#rules = rules.filter(([trap]) => dropsTrap(options, trap));
    this.#reporter = reporter;
    this.#withoutIgnored = withoutParams(options.ignoreParams);
  }

  /** The trap that a followed link leads into, if that is unmistakable. */
  trapOf({ url, lineage }: Pick<CrawlRequest, 'url' | 'lineage'>): Trap | undefined {
    if (lineage?.referrer === undefined) return undefined;
    if (lineage.referrer !== this.#page) this.#turnTo(lineage.referrer, lineage.depth);
    if (this.#checks === NO_CHECKS) return undefined;
    const link = this.#compared(url);
    for (const [trap, check] of this.#checks) {
      const verdict = check(link);
      if (verdict === 'trap') return this.dropped(trap, url);
      if (verdict) this.#doubt(trap, url, verdict.doubtful);
    }
    return undefined;
  }

  /** Warns of the first link that is dropped for this reason, and returns the reason. */
  dropped(trap: Trap, url: string): Trap {
    if (this.#warned.has(trap)) return trap;
    this.#warned.add(trap);
    this.#reporter.warnOnce(
      `trap ${trap}`,
      `Dropping ${DROPPED[trap]}, such as ${example(url)}. They are counted as "${trap}". To follow them, set allowTraps: ['${trap}'].`,
    );
    return trap;
  }

  #doubt(kind: string, url: string, advice: string): void {
    const key = `doubtful ${kind}`;
    if (this.#warned.has(key)) return;
    this.#warned.add(key);
    this.#reporter.warnOnce(key, `The crawl may be in a trap at ${example(url)}. ${advice}`);
  }

  /** The rules see a URL without the parts that cannot make it a new page. */
  #compared(url: string): string {
    return withoutSessionId(this.#withoutIgnored?.(url) ?? url);
  }

  #turnTo(page: string, depth: number): void {
    if (depth > DOUBTFUL_DEPTH && this.#rules.length > 0)
      this.#doubt(
        'depth',
        page,
        'It is 10,000 links from the start. If these pages have no end, set maxDepth.',
      );
    this.#page = page;
    this.#checks = this.#watched.get(page) ?? this.#checksFor(page);
  }

  #checksFor(page: string): PageChecks {
    const compared = this.#compared(page);
    let checks = NO_CHECKS;
    for (const [trap, rule] of this.#rules) {
      const check = rule(compared);
      if (check) checks = [...checks, [trap, check]];
    }
    if (checks !== NO_CHECKS) this.#watched.set(page, checks);
    return checks;
  }
}
