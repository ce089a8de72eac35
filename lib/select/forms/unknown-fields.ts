import { nearest } from '../../base/nearest.js';
import type { Warn } from '../../base/warn.js';
import { typeOf } from './controls.js';
import type { Field } from './entries.js';
import type { FormValues } from './values.js';

const TYPED_BY_USER: RegExp = /^(?:text|search|email|password|tel|url|number|textarea)$/;

function isLeftEmpty({ control, entries }: Field): boolean {
  return control !== undefined && TYPED_BY_USER.test(typeOf(control)) && entries[0]?.[1] === '';
}

/**
 * Warns about a value whose name the form lacks, if it seems meant for another field. Otherwise such a value is
 * taken to be deliberate, because a page's script often adds fields.
 */
export function checkFieldNames(fields: readonly Field[], values: FormValues, warn: Warn): void {
  const unset = fields.filter(({ name }) => !Object.hasOwn(values, name));
  for (const [name, value] of Object.entries(values)) {
    if (value == null || fields.some((field) => field.name === name)) continue;
    const meant =
      nearest(
        name,
        unset.map((field) => field.name),
      ) ?? unset.find(isLeftEmpty)?.name;
    if (meant === undefined) continue;
    warn(
      `form field ${name}`,
      `The form has no field "${name}", so submit() sends it as an extra field, and does not fill in "${meant}". ` +
        `If you meant that field, write { ${JSON.stringify(meant)}: value }.`,
    );
  }
}
