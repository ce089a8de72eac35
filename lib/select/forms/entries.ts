import { collapseAsciiWhitespace } from '../../base/text.js';
import { attribute, childrenOf, ELEMENT, type ElementNode, TEXT } from '../tree/nodes.js';
import { textContent } from '../tree/text.js';
import { elementsIn, parentElement } from '../tree/walk.js';
import { has, isDisabled, nameOf, typeOf } from './controls.js';
import { initialValue } from './sanitize.js';
import type { FormFile } from './values.js';

export type Entry = [name: string, value: string | FormFile];

/** What one control adds to a submission, which may be nothing. */
export interface Field {
  control: ElementNode | undefined;
  name: string;
  entries: Entry[];
}

export function optionsOf(select: ElementNode): ElementNode[] {
  return elementsIn(select).filter((element) => element.name === 'option');
}

export function optionText(option: ElementNode): string {
  const parts = childrenOf(option).filter(
    (child) => child.kind === TEXT || (child.kind === ELEMENT && child.name !== 'script'),
  );
  return collapseAsciiWhitespace(parts.map(textContent).join(''));
}

export function optionValue(option: ElementNode): string {
  return attribute(option, 'value') ?? optionText(option);
}

function selectedValues(select: ElementNode): string[] {
  const enabled = (option: ElementNode): boolean => {
    const group = parentElement(option);
    return !has(option, 'disabled') && !(group?.name === 'optgroup' && has(group, 'disabled'));
  };
  const options = optionsOf(select);
  let selected = options.filter((option) => has(option, 'selected'));
  if (!has(select, 'multiple')) {
    const dropDown = !(Number.parseInt(attribute(select, 'size') ?? '', 10) > 1);
    selected = selected.length === 0 && dropDown ? options.filter(enabled).slice(0, 1) : selected.slice(-1);
  }
  return selected.filter(enabled).map(optionValue);
}

export function checkedValue(control: ElementNode): string {
  return attribute(control, 'value') ?? 'on';
}

function directionOf(control: ElementNode, value: string): string {
  for (let at: ElementNode | null = control; at !== null; at = parentElement(at)) {
    const dir = attribute(at, 'dir')?.toLowerCase();
    if (dir === 'ltr' || dir === 'rtl') return dir;
    if (dir !== 'auto') continue;
    const letter = /\p{L}/u.exec(at === control ? value : textContent(at))?.[0] ?? '';
    return /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufeff]/.test(letter) ? 'rtl' : 'ltr';
  }
  return 'ltr';
}

function valuesOf(control: ElementNode, type: string, active: boolean, charset: string): Entry[1][] {
  switch (type) {
    case 'reset':
    case 'button':
      return [];
    case 'submit':
      return active ? [attribute(control, 'value') ?? (control.name === 'input' ? 'Submit' : '')] : [];
    case 'radio':
      return active ? [checkedValue(control)] : [];
    case 'checkbox':
      return has(control, 'checked') ? [checkedValue(control)] : [];
    case 'select':
      return selectedValues(control);
    case 'textarea':
      return [textContent(control)];
    case 'file':
      return [{ filename: '', body: '' }];
    default:
      return [
        type === 'hidden' && /^_charset_$/i.test(nameOf(control)) ? charset : initialValue(control, type),
      ];
  }
}

function* fieldsOfControl(control: ElementNode, active: boolean, charset: string): Generator<Field> {
  const [name, type] = [nameOf(control), typeOf(control)];
  if (type === 'image') {
    for (const axis of active ? ['x', 'y'] : []) {
      const coordinate = name === '' ? axis : `${name}.${axis}`;
      yield { control, name: coordinate, entries: [[coordinate, '0']] };
    }
    return;
  }
  if (name === '') return;
  const values = isDisabled(control) ? [] : valuesOf(control, type, active, charset);
  yield { control, name, entries: values.map((value) => [name, value]) };
  const dirname = attribute(control, 'dirname');
  const textual = /^(?:hidden|text|search|tel|url|email|password|submit|textarea)$/.test(type);
  if (dirname && textual && control.name !== 'button' && values.length > 0) {
    yield {
      control: undefined,
      name: dirname,
      entries: [[dirname, directionOf(control, values[0] as string)]],
    };
  }
}

/** The fields that a form's controls send with their initial values, in document order. */
export function defaultFields(
  controls: ElementNode[],
  clicked: ElementNode | undefined,
  charset: string,
): Field[] {
  // Checking a radio button unchecks the others of its name, so the last one wins.
  const radios = controls.filter((control) => typeOf(control) === 'radio' && has(control, 'checked'));
  const active = new Set([clicked, ...new Map(radios.map((radio) => [nameOf(radio), radio])).values()]);
  return controls.flatMap((control) => [...fieldsOfControl(control, active.has(control), charset)]);
}
