import { describe } from '../../base/check.js';
import { codeOf, SilklineError } from '../../base/error.js';
import { Selection } from '../selection.js';
import { attribute, ELEMENT, type ElementNode } from '../tree/nodes.js';
import { readableText, searchableText } from '../tree/text.js';
import { elementsIn, isHtml, isParent } from '../tree/walk.js';
import { closest, isControl, isDisabled, isSubmitButton, nameOf, ownerFinder } from './controls.js';
import type { FormValues } from './values.js';

export interface FoundForm {
  form: ElementNode;
  controls: ElementNode[];
  /** The submit button that the user selected in place of the form. */
  selected: ElementNode | undefined;
}

/** Describes elements as selectors, for an error message that lists the choices. */
function describeElements(elements: ElementNode[]): string {
  const labels = elements.slice(0, 10).map((element) => {
    const key = ['id', 'name', 'action', 'value'].find((name) => attribute(element, name));
    return key
      ? `${element.name}[${key}=${JSON.stringify(attribute(element, key)?.slice(0, 60))}]`
      : element.name;
  });
  return labels.join(', ') || 'none';
}

/** The form that `target` selects, belongs to or contains. */
export function findForm(root: Selection, target: string | Selection, url: string): FoundForm {
  if (typeof target !== 'string' && !(target instanceof Selection)) {
    const message = `submit() takes a CSS selector or a selection for the form, but got ${describe(target)}.`;
    throw new SilklineError('INVALID_ARGUMENT', message);
  }
  const { document, nodes } = typeof target === 'string' ? root.css(target) : target;
  const ownerOf = ownerFinder(document);
  const isForm = (element: ElementNode): boolean => isHtml(element, 'form');
  for (const node of nodes.filter(isParent)) {
    const control = node.kind === ELEMENT && isControl(node) ? node : undefined;
    const enclosing = node.kind === ELEMENT ? closest(node, 'form') : undefined;
    const form = control ? ownerOf(control) : (enclosing ?? elementsIn(node).find(isForm));
    if (form === undefined) continue;
    const controls = document.elements.filter((element) => isControl(element) && ownerOf(element) === form);
    return { form, controls, selected: control && isSubmitButton(control) ? control : undefined };
  }
  const subject = typeof target === 'string' ? `The selector ${JSON.stringify(target)}` : 'The selection';
  const message = `${subject} matches no form. The page's forms: ${describeElements(document.elements.filter(isForm))}.`;
  throw new SilklineError('FORM_NOT_FOUND', message, { url });
}

function matching(root: Selection, css: string, buttons: ElementNode[]): ElementNode | undefined {
  try {
    const { nodes } = root.css(css);
    return buttons.find((button) => nodes.includes(button));
  } catch (error) {
    // A button's name or label need not be a valid selector.
    if (codeOf(error) === 'INVALID_SELECTOR') return undefined;
    throw error;
  }
}

/** The button to click: the one asked for, the one that `values` names, or else the first. */
export function findButton(
  root: Selection,
  { controls, selected }: FoundForm,
  values: FormValues,
  click: string | false | undefined,
): ElementNode | undefined {
  if (click === false) return undefined;
  const buttons = controls.filter(isSubmitButton);
  if (click === undefined) {
    const named = buttons.filter(
      (button) => Object.hasOwn(values, nameOf(button)) && values[nameOf(button)] != null,
    );
    const exact = named.find((button) => attribute(button, 'value') === String(values[nameOf(button)]));
    return selected ?? exact ?? named[0] ?? buttons.find((button) => !isDisabled(button));
  }
  const button =
    buttons.find((each) => nameOf(each) === click) ??
    matching(root, click, buttons) ??
    buttons.find((each) => attribute(each, 'value') === click || readableText(each, false) === click) ??
    buttons.find((each) => searchableText(each, false) === click);
  if (button !== undefined) return button;
  const message = `The form has no submit button ${JSON.stringify(click)}. Its buttons: ${describeElements(buttons)}.`;
  throw new SilklineError('BUTTON_NOT_FOUND', message);
}
