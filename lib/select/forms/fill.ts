import { describe, isRecord } from '../../base/check.js';
import { SilklineError } from '../../base/error.js';
import type { ElementNode } from '../tree/nodes.js';
import { typeOf } from './controls.js';
import { checkedValue, type Entry, type Field, optionsOf, optionText, optionValue } from './entries.js';
import type { FormFile, FormValues } from './values.js';

function isFile(value: unknown): value is FormFile {
  if (!isRecord(value) || typeof value.filename !== 'string') return false;
  const hasBody = typeof value.body === 'string' || value.body instanceof Uint8Array;
  return hasBody && (value.type === undefined || typeof value.type === 'string');
}

function entryValue(name: string, value: unknown): Entry[1] {
  if (['string', 'number', 'boolean', 'bigint'].includes(typeof value)) return String(value);
  if (isFile(value)) return value;
  const expected = 'a string, a number, a boolean, null, a file ({ filename, body, type }) or an array';
  const message = `The form value "${name}" must be ${expected}, but is ${describe(value)}.`;
  throw new SilklineError('INVALID_FORM_VALUE', message);
}

function isType(field: Field, types: RegExp): field is Field & { control: ElementNode } {
  return field.control !== undefined && types.test(typeOf(field.control));
}

/** Maps an option's text to its value, which is what a browser sends. A value that an option has is kept. */
function resolveOption(select: ElementNode, value: Entry[1]): Entry[1] {
  const options = optionsOf(select);
  if (options.some((option) => optionValue(option) === value)) return value;
  const labelled = options.find((option) => optionText(option) === value);
  return labelled === undefined ? value : optionValue(labelled);
}

/**
 * Sets the values of the fields that share a name. Each value goes to the control that would send it, to keep
 * the order.
 */
function assign(fields: Field[], name: string, given: unknown): void {
  const boxes = fields.filter((field) => isType(field, /^(?:checkbox|radio)$/));
  if (typeof given === 'boolean' && boxes.length > 0) {
    // A hidden field of the same name stays: frameworks use it to send "off".
    boxes.forEach((box, i) => {
      const checked = given && (i === 0 || typeOf(box.control) === 'checkbox');
      box.entries = checked ? [[name, checkedValue(box.control)]] : [];
    });
    return;
  }
  for (const field of fields) field.entries = [];
  const others = fields.filter((field) => !isType(field, /^(?:checkbox|radio|submit|reset|button)$/));
  let next = 0;
  for (const each of given === null ? [] : [given].flat()) {
    const value = entryValue(name, each);
    const box = boxes.find((field) => field.entries.length === 0 && checkedValue(field.control) === value);
    const field = box ?? others[next++] ?? others.at(-1) ?? (fields.at(-1) as Field);
    field.entries.push([name, isType(field, /^select$/) ? resolveOption(field.control, value) : value]);
  }
}

/** Applies the user's values, and returns the entries to send. A name that the form lacks is added at the end. */
export function fill(fields: Field[], values: FormValues): Entry[] {
  for (const [name, given] of Object.entries(values)) {
    if (given === undefined) continue;
    if (!fields.some((field) => field.name === name)) fields.push({ control: undefined, name, entries: [] });
    assign(
      fields.filter((field) => field.name === name),
      name,
      given,
    );
  }
  return fields.flatMap((field) => field.entries);
}
