import { collapse, detach } from '../../select/tree/text.js';
import type { Box } from './boxes.js';
import { lineOf, type Sources, worksOf } from './sources.js';

const TITLE_SEPARATOR = /\s(?:[|\-–—·•»/]|::)\s|\s?[|｜]\s?/g;

const lettersOf = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '');

/** Takes off the last part of a title if it is the site's name, or if it is shorter than the rest. */
function withoutSiteName(title: string, site: string | undefined): string {
  const separators = [...title.matchAll(TITLE_SEPARATOR)];
  const [first, last] = [separators[0], separators.at(-1)];
  if (first === undefined || last === undefined) return title;
  if (title.slice(0, first.index) === site) return title.slice(first.index + first[0].length);
  const ending = title.slice(last.index + last[0].length);
  return ending === site || ending.length < last.index ? title.slice(0, last.index) : title;
}

/** The text of the first few headings with this tag. */
function headingsOf(boxes: readonly Box[], name: string): string[] {
  const headings = boxes.filter((box) => box.element.name === name && box.end - box.index < 50);
  return headings.slice(0, 10).map((box) => lineOf(box.element));
}

/** An `<h1>` that a declared title confirms, or else the headline, or else a declared title without the site's name. */
export function titleOf({ metadata, items, outline }: Sources): string | undefined {
  const { site_name: site, title: shared } = metadata.openGraph;
  const declared = [shared, metadata.title, worksOf(items).find((work) => work.headline)?.headline]
    .map((title) => (typeof title === 'string' ? collapse(title) : ''))
    .filter(Boolean);
  const shortened = declared.map((title) => withoutSiteName(title, site));
  const known = shortened.map(lettersOf);
  const isSiteName = (text: string): boolean =>
    lettersOf(text) === lettersOf(site ?? '') ||
    declared.some((title, at) => title.endsWith(text) && !shortened[at]?.includes(text.slice(0, 20)));
  const isConfirmed = (text: string): boolean => {
    const letters = lettersOf(text);
    return known.some((title) => title.includes(letters) && letters.length > title.length / 2);
  };
  const boxes = outline?.boxes ?? [];
  const headline = outline?.headline;
  // A link in the <h1> is a sign of a logo, and then an <h2> may have the title.
  const isLogo = headline !== undefined && (headline.inLink || headline.hasImage || headline.links > 0);
  const candidates = [
    ...headingsOf(boxes, 'h1').filter(isConfirmed),
    ...(headline && !isLogo ? [lineOf(headline.element)] : []),
    ...headingsOf(boxes, 'h2').filter(isConfirmed),
  ];
  const title =
    candidates.find((text) => !isSiteName(text)) ?? shortened[0] ?? (headline && lineOf(headline.element));
  return title ? detach(title) : undefined;
}
