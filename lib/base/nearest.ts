/** Edits between two words, where swapping two neighbours counts as one. */
function distance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replace = (previous[j - 1] as number) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swap = swapped ? (older[j - 2] as number) + 1 : replace;
      row.push(Math.min(replace, swap, (previous[j] as number) + 1, (row[j - 1] as number) + 1));
    }
    older = previous;
    previous = row;
  }
  return previous[b.length] as number;
}

function fold(name: string): string {
  return name.slice(0, 64).toLowerCase().replace(/[-_]/g, '');
}

/** The share of a name's letters that may differ from a word that is taken for it. */
const MAX_SCORE = 1 / 3;

/** The name that `word` was most likely meant to be, if any is close. */
export function nearest(word: string, names: Iterable<string>): string | undefined {
  const wanted = fold(word);
  let best: string | undefined;
  let bestScore = Number.POSITIVE_INFINITY;
  for (const name of names) {
    const folded = fold(name);
    const edits = distance(wanted, folded) / Math.max(wanted.length, folded.length, 1);
    const isPart = folded.includes(wanted) || wanted.includes(folded);
    const score = isPart ? edits * 0.6 : edits;
    if (score <= MAX_SCORE && score < bestScore) [best, bestScore] = [name, score];
  }
  return best;
}

/** A sentence to append to an error about an unknown name; empty when no name is close. */
export function didYouMean(word: string, names: Iterable<string>): string {
  const name = nearest(word, names);
  return name === undefined ? '' : ` Did you mean "${name}"?`;
}

const MAX_LISTED = 20;

/** Like `didYouMean`. If no name is close, it lists them all, unless they are many. */
export function didYouMeanOneOf(word: string, names: readonly string[]): string {
  const isListed = names.length > 0 && names.length <= MAX_LISTED;
  return didYouMean(word, names) || (isListed ? ` The known names are: ${names.join(', ')}.` : '');
}
