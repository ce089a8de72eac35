const USUAL_NAMES: ReadonlySet<string> = new Set(
  [
    'address age amount author brand category city code color colour comment company cost count country currency date',
    'description ean email id image isbn item label language link location model name note notes number phone price',
    'product qty quantity rating region size sku state status title type unit url value weight year zip',
    'adresse anzahl artikel bezeichnung datum farbe menge nummer ort preis stadt titel',
    'cantidad ciudad fecha nom nombre nome precio prezzo prix quantité titre ville',
  ].flatMap((line) => line.split(' ')),
);

/** Whether a cell is a word that often heads a column, alone or after one other word, as in `unit_price`. */
export function isUsualName(cell: string): boolean {
  const word = cell.length > 40 ? undefined : /^(?:\p{L}+[ _-])?(\p{L}+):?$/u.exec(cell)?.[1];
  return word !== undefined && USUAL_NAMES.has(word.toLowerCase());
}

/** Whether a cell stands for a missing value. */
export function isPlaceholder(cell: string): boolean {
  return /^(?:#?n\/?a|n\.a\.|nan|null|none|tb[acd]|unknown|[-–—?]+)$/i.test(cell);
}
