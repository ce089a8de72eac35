// Finds the repeated records of a page, for `silkline suggest`.
import { namesOf, withAncestors } from '../extract/element-names.js';
import { textIndexOf } from '../extract/text-index.js';
import type { CrawlResponse } from '../model/response.js';
import type { Selection } from '../select/selection.js';
import { childElements } from '../select/tables/grid.js';
import { type DocumentNode, ELEMENT, type ElementNode } from '../select/tree/nodes.js';
import { isHidden } from '../select/tree/visible.js';
import { parentElement, previousElement } from '../select/tree/walk.js';
import { ownSelectors, tagOf, withPosition } from './propose.js';
import { fieldsOfRecords, type RecordField, withUniqueNames } from './record-fields.js';

/** The repeated records of a page. */
export interface Records {
  /** The CSS selector of the records. */
  each: string;
  fields: RecordField[];
}

/** Elements that look alike, and whose parents look alike. */
interface Group {
  step: string;
  members: ElementNode[];
}

/** Only this many of the largest groups are examined closely. */
const MAX_GROUPS = 25;
const SAMPLE_SIZE = 30;
const NO_RECORD = /^(?:td|th|br|option|meta|link|path|g|b|i|em|strong|h[1-6])$/;
const MENU =
  / (?:nav|navbar|navigation|menu|submenu|footer|sidebar|breadcrumbs?|pagination|pager|dropdown|filters?|facets?) /;

/** The selectors that may fit similar elements too. An id fits only one. */
function sharedSelectors(element: ElementNode): string[] {
  return [
    ...ownSelectors(element).flatMap(({ css }) => (css.startsWith('#') ? [] : css)),
    tagOf(element).css,
  ];
}

function groupsIn(elements: readonly ElementNode[]): Group[] {
  const groups = new Map<string, Group>();
  for (const parent of elements) {
    if (parent.first === parent.last) continue;
    const children = childElements(parent).filter((child) => !NO_RECORD.test(child.name) && !isHidden(child));
    const steps = children.map(sharedSelectors);
    const counts = new Map<string, number>();
    for (const step of steps.flat()) counts.set(step, (counts.get(step) ?? 0) + 1);
    // Rows of a grid are separate parents with the same selector, and their records belong together.
    const context = `${parentElement(parent)?.order} ${sharedSelectors(parent)[0]}`;
    for (const [at, child] of children.entries()) {
      const own = steps[at] as string[];
      const most = Math.max(...own.slice(0, -1).map((step) => counts.get(step) as number));
      const step = own.find((each) => most > 1 && counts.get(each) === most) ?? (own.at(-1) as string);
      const group = groups.get(`${context} ${step}`) ?? { step, members: [] };
      group.members.push(child);
      groups.set(`${context} ${step}`, group);
    }
  }
  return [...groups.values()].filter(({ members }) => members.length > 1);
}

/** The shortest selector that finds the group and as little else as it can. */
function selectorOf({ step, members }: Group, root: Selection): string {
  const ancestors = withAncestors(members[0] as ElementNode, 6).slice(1);
  const isNamed = /[.[]/.test(step);
  const candidates = isNamed ? [step] : [];
  let [path, exact] = [step, step];
  const positional: string[] = [];
  for (const ancestor of ancestors) {
    for (const { css } of ownSelectors(ancestor).slice(0, 2)) candidates.push(`${css} > ${path}`);
    path = `${tagOf(ancestor).css} > ${path}`;
    exact = `${withPosition(ancestor).css} > ${exact}`;
    candidates.push(path);
    positional.push(exact);
  }
  const own = new Set<unknown>(members);
  // Elements of the same class beside these are records too, such as those of a second section.
  const isAlike = (node: ElementNode): boolean =>
    isNamed && namesOf(parentElement(node) ?? node) === namesOf(ancestors[0] ?? node) && !isInMenu(node);
  const errors = (css: string): number => {
    const found = root.css(css).nodes as ElementNode[];
    const hits = found.filter((node) => own.has(node)).length;
    return 2 * (members.length - hits) + found.filter((node) => !own.has(node) && !isAlike(node)).length;
  };
  let best = { css: step, errors: Number.POSITIVE_INFINITY };
  for (const css of [...candidates, ...positional]) {
    if (best.errors === 0) break;
    const count = errors(css);
    if (count < best.errors) best = { css, errors: count };
  }
  return best.css;
}

function isInMenu(element: ElementNode): boolean {
  return withAncestors(element, 6).some(
    (each, level) =>
      /^(?:nav|footer|aside|header)$/.test(each.name) ||
      isHidden(each) ||
      (level < 4 && MENU.test(namesOf(each))),
  );
}

/** Links in the site's navigation are no records, even on a page that has no other list. */
function isSiteMenu({ members }: Group): boolean {
  return withAncestors(members[0] as ElementNode, 4).some(({ name }) => name === 'nav' || name === 'footer');
}

/** The field for the terms of a definition list, which stand before their records. */
function termFields({ members }: Group): RecordField[] {
  if (!members.every((each) => each.name === 'dd' && previousElement(each)?.name === 'dt')) return [];
  return [
    { name: 'term', selector: 'preceding-sibling::dt[1]', conversion: undefined, isList: false, share: 1 },
  ];
}

/** The fields of a table whose records have two rows each, such as a title and then its details. */
function secondRowFields(rows: readonly ElementNode[], document: DocumentNode): RecordField[] {
  if (rows[0]?.name !== 'tr') return [];
  const layoutOf = (row: ElementNode | null): string => (row ? childElements(row).map(namesOf).join() : '');
  const seconds = rows.flatMap((row) => {
    let next = row.next;
    while (next && next.kind !== ELEMENT) next = next.next;
    return next?.name === 'tr' && !rows.includes(next) && layoutOf(next) !== layoutOf(row) ? next : [];
  });
  // If such a row also comes before the first, these rows are themselves the second ones.
  if (seconds.length < rows.length || layoutOf(previousElement(rows[0])) === layoutOf(seconds[0] ?? null))
    return [];
  return fieldsOfRecords(seconds, document).map((field) => ({
    ...field,
    selector: `+ tr ${field.selector.replace(/^(?::scope |\.$)/, '')}`.trim(),
  }));
}

/** A field's name without the number that tells it from a like one. Plain texts and cells are all different. */
function kindOf({ name }: RecordField): string {
  return name.startsWith('text') ? name : name.replace(/_\d+$/, '');
}

/** The page's main list of records with their fields, or `undefined` if nothing repeats. */
export function findRecords(response: CrawlResponse): Records | undefined {
  const { root } = response.page;
  const index = textIndexOf(root.document);
  // Many records count for more than a few long ones, which are more likely the sections of the page.
  const weightOf = ({ members }: Group): number => {
    const size = members
      .slice(0, 100)
      .reduce(
        (sum, each) => sum + Math.sqrt(Math.min(index.length(each) + Number(each.name === 'img'), 300)),
        0,
      );
    const [first] = members as [ElementNode];
    const likelihood = isInMenu(first) ? 0.1 : first.name === 'p' ? 0.3 : 1;
    return (size / members.slice(0, 100).length ** 0.3) * likelihood;
  };
  const largest = groupsIn(root.document.elements)
    .filter((group) => !isSiteMenu(group))
    .map((group) => ({ group, weight: weightOf(group) }))
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MAX_GROUPS);
  let best: { group: Group; fields: RecordField[]; points: number } | undefined;
  for (const { group, weight } of largest) {
    const sample = group.members.slice(0, SAMPLE_SIZE);
    const own = fieldsOfRecords(sample, root.document);
    const fields = withUniqueNames([...own, ...secondRowFields(sample, root.document)]);
    // A row of a grid has each field of its records several times, so a kind of field counts once.
    const kinds = new Map(fields.toReversed().map((field) => [kindOf(field), field]));
    const richness = [...kinds.values()].reduce(
      (sum, { share, isList }) => sum + share * (isList ? 0.2 : 1),
      0,
    );
    const points = weight * Math.min(richness, 6);
    if (points > (best?.points ?? 0)) best = { group, fields, points };
  }
  if (best === undefined) return undefined;
  return { each: selectorOf(best.group, root), fields: [...termFields(best.group), ...best.fields] };
}
