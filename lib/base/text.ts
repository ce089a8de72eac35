/** The form of a noun that goes with `count`. */
export function pluralize(count: number, singular: string, plural = `${singular}s`): string {
  return count === 1 ? singular : plural;
}

/** Quotes one line of text as a JavaScript string literal. */
export function stringLiteral(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

/** The HTML standard's "strip and collapse ASCII whitespace". Unlike `trim()`, it keeps no-break spaces. */
export function collapseAsciiWhitespace(text: string): string {
  return text.replace(/[\t\n\f\r ]+/g, ' ').replace(/^ | $/g, '');
}
