import { has, isDisabled } from '../forms/controls.js';
import { attribute, type ElementNode } from '../tree/nodes.js';
import { isHtml, parentElement } from '../tree/walk.js';
import type { Test } from './relations.js';

const CONTROL = /^(?:button|input|select|textarea|fieldset|optgroup|option)$/;
/** An input of any other type, including an unknown one, accepts typed text. */
const NON_TEXT_TYPES = /^(?:hidden|range|color|checkbox|radio|file|submit|image|reset|button)$/i;
const DATE_TYPES = /^(?:date|month|week|time|datetime-local)$/i;

function disabled(element: ElementNode): boolean {
  if (!element.name.startsWith('opt')) return isDisabled(element);
  const group = parentElement(element);
  return has(element, 'disabled') || (isHtml(group, 'optgroup') && has(group, 'disabled'));
}

function takesText(element: ElementNode): boolean {
  if (element.name === 'input') return !NON_TEXT_TYPES.test(attribute(element, 'type') ?? '');
  return element.name === 'textarea';
}

function writable(element: ElementNode): boolean {
  if (element.name === 'input' || element.name === 'textarea') {
    return takesText(element) && !has(element, 'readonly') && !isDisabled(element);
  }
  for (let at: ElementNode | null = element; at !== null; at = parentElement(at)) {
    const editable = attribute(at, 'contenteditable')?.toLowerCase();
    if (editable === 'false') return false;
    if (editable === '' || editable === 'true' || editable === 'plaintext-only') return true;
  }
  return false;
}

function showsPlaceholder(element: ElementNode): boolean {
  if (!takesText(element) || !has(element, 'placeholder')) return false;
  if (element.name === 'textarea') return element.first === null;
  return !DATE_TYPES.test(attribute(element, 'type') ?? '') && !attribute(element, 'value');
}

const never: Test = () => false;

/** The pseudo-classes that css-select lacks, or matches differently from a browser. */
export const STATES: ReadonlyMap<string, Test> = new Map<string, Test>([
  ['disabled', (element) => CONTROL.test(element.name) && disabled(element)],
  ['enabled', (element) => CONTROL.test(element.name) && !disabled(element)],
  ['read-write', writable],
  ['read-only', (element) => !writable(element)],
  ['placeholder-shown', showsPlaceholder],
  ['open', (element) => (element.name === 'details' || element.name === 'dialog') && has(element, 'open')],
  // Only a user or a script can cause these states, so they never match in a downloaded page.
  ['focus', never],
  ['focus-within', never],
  ['focus-visible', never],
  ['target', never],
]);
