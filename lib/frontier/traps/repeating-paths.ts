import { RecentMap } from '../../base/recent-map.js';
import { hostOf } from '../../base/url.js';
import type { LinkCheck, TrapRule } from './trap.js';

/** The most segments in a block that repeats. */
const LONGEST_BLOCK = 6;
/** A path that grows past this many segments gets a warning. */
const DOUBTFUL_LENGTH = 20;
/** A shorter path cannot be at any limit. */
const THREE_SEGMENTS = /^[^/]*\/\/[^/]*(?:\/+[^/?#]+){3}/;

function segmentsOf(url: string): string[] {
  const end = url.search(/[?#]|$/);
  return url.slice(url.indexOf('/', 8), end).split('/').filter(Boolean);
}

/** Numbers and the placeholders of filters, such as `-` and `all`, repeat freely. */
function isWord(segment: string): boolean {
  return /[a-z]/i.test(segment) && !/^(?:all|any)$/i.test(segment);
}

/**
 * How often a block may follow itself. Real paths repeat a word three times (`/new-york/new-york/new-york`), and a
 * letter more often (`/a/a/a/a` in an index).
 */
function limitOf(block: readonly string[]): number {
  if (!block.some(isWord)) return Infinity;
  if (block.every((segment) => segment.length === 1)) return block.length === 1 ? 6 : 4;
  return new Set(block).size === 1 ? 3 : 2;
}

/** The blocks that follow themselves at least as often as their limit allows, each with how often it does. */
function repeatedBlocks(segments: readonly string[]): Map<string, number> {
  const blocks = new Map<string, number>();
  for (let size = 1; size <= LONGEST_BLOCK; size++) {
    for (let at = size, matched = 0; at < segments.length; at++) {
      matched = segments[at] === segments[at - size] ? matched + 1 : 0;
      if (matched === 0 || matched % size !== 0) continue;
      const block = segments.slice(at + 1 - size, at + 1);
      const times = matched / size + 1;
      const name = block.toSorted().join('/');
      if (times >= limitOf(block)) blocks.set(name, Math.max(times, blocks.get(name) ?? 0));
    }
  }
  return blocks;
}

/**
 * Finds the paths that grow because a relative link lacks its leading slash: `/news/news/news/news/`. The page must
 * have the repetition already, and the link must add to it.
 */
export function repeatingPaths(): TrapRule {
  /** By host, the segments that have been caught repeating. Several such links also mix, as in `/a/b/b/a/c/`. */
  const looping = new RecentMap<Set<string>>(1000);
  let caughtAny = false;

  return (page) => {
    if (!THREE_SEGMENTS.test(page)) return undefined;
    const own = segmentsOf(page);
    const atLimit = repeatedBlocks(own);
    const known = caughtAny ? looping.get(hostOf(page)) : undefined;
    const countLooping = (segments: string[]): number => segments.filter((each) => known?.has(each)).length;
    const ownLooping = known ? countLooping(own) : 0;
    if (atLimit.size === 0 && ownLooping < 3 && own.length < DOUBTFUL_LENGTH) return undefined;
    const host = hostOf(page);
    return (link) => {
      const segments = segmentsOf(link);
      if (segments.length <= own.length || hostOf(link) !== host) return undefined;
      const [block] =
        [...repeatedBlocks(segments)].find(([each, times]) => times > (atLimit.get(each) ?? Infinity)) ?? [];
      if (block !== undefined) {
        const caught = looping.get(host) ?? new Set();
        for (const segment of block.split('/')) if (isWord(segment)) caught.add(segment);
        looping.set(host, caught);
        caughtAny = true;
        return 'trap';
      }
      if (ownLooping >= 3 && countLooping(segments) > ownLooping) return 'trap';
      if (own.length < DOUBTFUL_LENGTH) return undefined;
      return {
        doubtful: 'Paths keep growing. If they lead to no new content, deny those links or set maxDepth.',
      };
    };
  };
}

function slashesOf(url: string): number {
  const path = url.slice(url.indexOf('/', 8), url.search(/[?#]|$/));
  return Math.max(0, ...(path.match(/\/{2,}/g) ?? []).map((slashes) => slashes.length));
}

/** Finds the paths that get one more slash on each page. Empty filters can leave a few slashes in a row. */
export function repeatingSlashes(page: string): LinkCheck | undefined {
  const own = page.includes('////////') ? slashesOf(page) : 0;
  return own < 8 ? undefined : (link) => (slashesOf(link) > own ? 'trap' : undefined);
}
