import { readFileSync } from 'node:fs';

/** `[name, selector, attribute]` for each field that a contender reads. The argument after its URL is their file. */
export const fields = Object.entries(
  process.argv[3] ? JSON.parse(readFileSync(process.argv[3], 'utf8')) : {},
).map(([name, parts]) => [name, ...parts]);

/** The fields of a page that cheerio has loaded. */
export function cheerioFields($) {
  return fields.map(([, selector, attribute]) =>
    attribute ? $(selector).attr(attribute) : $(selector).first().text(),
  );
}
