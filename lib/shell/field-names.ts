// Turns a column's header or an element's class into the name of a field.

/** Words of classes that describe how an element looks, and not what it holds. */
const STYLE_WORDS = `align bold border break btn center clamp ellipsis hidden hover inline italic leading light line muted
  no(?:follow|opener|referrer|translate|wrap) normal only overflow primary rounded secondary semibold shadow small sr tertiary
  tracking transition truncate underline uppercase whitespace`;
const STYLE_WORD = new RegExp(`^(?:${STYLE_WORDS.split(/\s+/).join('|')})$`);
/** Words that name a field, whatever else its class says. */
const FIELD_WORD =
  /^(?:title|name|price|author|date|time|brand|rating|description|excerpt|summary|category|sku|stock|address)$/;

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];

/** Whether a part of a class reads like a word, unlike the `xB3fq` of a build tool. */
function isWord(part: string): boolean {
  return /^(?:id|[A-Z]?[a-z]{3,}(?:[A-Z][a-z]{2,})*)$/.test(part) && /[aeiouy]/i.test(part);
}

/** The name for a table's column. It is empty if the header has no words. */
export function nameFromHeader(header: string): string {
  return wordsOf(header).slice(0, 4).join('_');
}

/** The name that the last class or attribute of a selector suggests. It is empty if that says nothing about the content. */
export function nameFromSelector(selector: string): string {
  // The end of a class such as `product-card__old-price` is the part that names the field.
  const written = /.*(?:\.|=")([\w-]+)/.exec(selector)?.[1]?.split('__').at(-1) ?? '';
  const words = written
    .split(/[-_]+/)
    .filter(isWord)
    .flatMap((part) => wordsOf(part.replace(/(?<=[a-z])(?=[A-Z])/g, ' ')));
  const isStyle = words.some((word) => STYLE_WORD.test(word));
  return (isStyle ? words.filter((word) => FIELD_WORD.test(word)) : words).slice(-2).join('_');
}
