export const WHOLE_URL: RegExp = /^https?:\/\//i;

/** The names of a column of URLs, from the surest. The first two count whatever the column's first cells hold. */
const NAMES: readonly RegExp[] = [
  /^urls?$/,
  /^(start|page|product) ?urls?$/,
  /^(start |page |product )?(uris?|links?|href|loc|lien|enlace)$/,
  /^(?!.*(image|img|photo|picture|logo|thumb))(\S+ ){0,2}\S*(url|link)s?( \S+){0,2}$/,
  /^(start |page |product |web )?(address|adresse|website|site|homepage)$/,
];
const SURE_NAMES = 2;

/** The place of a name in `NAMES`, or -1. Letter case and punctuation, as in `Product_URL:`, do not count. */
function rankOf(name: string): number {
  if (name.length > 40 || /:\/\/|[,;|\t]/.test(name)) return -1;
  const words = name
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
  return NAMES.findIndex((pattern) => pattern.test(words));
}

export function isUrlName(name: string): boolean {
  return rankOf(name) >= 0;
}

export function isSureUrlName(name: string): boolean {
  return isUrlName(name) && rankOf(name) < SURE_NAMES;
}

/** The column that a header names as the one with the URLs. `rows` are the first rows below it. */
export function urlColumn(header: readonly string[], rows: readonly string[][]): number | undefined {
  const fits = (name: string, at: number): boolean => {
    const cells = rows.map((row) => row[at] ?? '').filter(Boolean);
    if (isSureUrlName(name) || cells.some((cell) => WHOLE_URL.test(cell))) return true;
    // A column "Link" may hold the text of links, and a column "Address" streets.
    return cells.length === 0 && rankOf(name) < NAMES.length - 1;
  };
  const named = header.flatMap((name, at) =>
    isUrlName(name) && fits(name, at) ? { at, rank: rankOf(name) } : [],
  );
  return named.sort((a, b) => a.rank - b.rank)[0]?.at;
}
