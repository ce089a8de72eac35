import { attribute, type DocumentNode, ELEMENT, type ElementNode, HTML_NS } from '../tree/nodes.js';
import { words } from '../tree/text.js';
import { isHtml, parentElement } from '../tree/walk.js';

const CONTROLS = words('button input select textarea');
const INPUT_TYPES =
  words(`hidden text search tel url email password date month week time datetime-local number
  range color checkbox radio file submit image reset button`);

export function has(element: ElementNode, name: string): boolean {
  return attribute(element, name) !== undefined;
}

export function nameOf(control: ElementNode): string {
  return attribute(control, 'name') ?? '';
}

/** The `type` that a browser reports, with `select` and `textarea` for those elements. */
export function typeOf(control: ElementNode): string {
  const type = attribute(control, 'type')?.toLowerCase() ?? '';
  if (control.name === 'input') return INPUT_TYPES.has(type) ? type : 'text';
  if (control.name !== 'button') return control.name;
  if (type === 'submit' || type === 'reset' || type === 'button') return type;
  return has(control, 'commandfor') || has(control, 'command') ? 'button' : 'submit';
}

export function isSubmitButton(control: ElementNode): boolean {
  const type = typeOf(control);
  return type === 'submit' || type === 'image';
}

export function isControl(element: ElementNode): boolean {
  return element.namespace === HTML_NS && CONTROLS.has(element.name);
}

export function closest(element: ElementNode, name: string): ElementNode | undefined {
  let at: ElementNode | null = element;
  while (at !== null && (at.name !== name || at.namespace !== HTML_NS)) at = parentElement(at);
  return at ?? undefined;
}

/**
 * Creates a function that finds a control's form: by `form=`, by the form that was open in the parser, or by
 * nesting.
 */
export function ownerFinder(document: DocumentNode): (control: ElementNode) => ElementNode | undefined {
  let ids: Map<string | undefined, ElementNode> | undefined;
  return (control) => {
    const id = attribute(control, 'form');
    if (id === undefined) return document.formOwners?.get(control) ?? closest(control, 'form');
    ids ??= new Map(document.elements.toReversed().map((element) => [attribute(element, 'id'), element]));
    const named = id === '' ? undefined : ids.get(id);
    return named && isHtml(named, 'form') ? named : undefined;
  };
}

function isFirstLegend(element: ElementNode): boolean {
  if (element.name !== 'legend') return false;
  for (let before = element.prev; before !== null; before = before.prev) {
    if (before.kind === ELEMENT && before.name === 'legend') return false;
  }
  return true;
}

/** Whether a control is disabled. A disabled fieldset disables everything in it except its first legend. */
export function isDisabled(control: ElementNode): boolean {
  if (has(control, 'disabled')) return true;
  for (
    let inner = control, outer = parentElement(inner);
    outer;
    inner = outer, outer = parentElement(outer)
  ) {
    if (outer.name === 'fieldset' && has(outer, 'disabled') && !isFirstLegend(inner)) return true;
  }
  return false;
}
