import { plainValue } from '../../base/plain-value.js';
import { type Json, restoreValue, storeValue } from '../../jobs/stored-value.js';
import { type DeclarationId, declarationIdOf, findDeclaration } from '../../model/declarations.js';
import { type Fields, fieldsOf } from '../../model/item.js';
import type { Values } from '../item.js';

/** An item as a changes store keeps it. */
export type StoredItem = [values: Json, declaration?: DeclarationId];

function isStorable(value: unknown): boolean {
  try {
    storeValue(value, 'a field');
    return true;
  } catch {
    return false;
  }
}

/** Dates, big integers and the like keep their types. An instance of another class is kept as its JSON. */
function storeValues(values: Values): Json {
  try {
    return storeValue(values, 'an item');
  } catch {
    const entries = Object.entries(values).map(([name, value]) => [
      name,
      isStorable(value) ? value : plainValue(value),
    ]);
    return storeValue(Object.fromEntries(entries), 'an item');
  }
}

export function storeItem(values: Values, fields: Fields | undefined): StoredItem {
  return fields ? [storeValues(values), declarationIdOf(fields)] : [storeValues(values)];
}

export function restoreValues([values]: StoredItem): Values {
  return restoreValue(values) as Values;
}

/** The fields of a declaration, if the program still has it. */
export function declaredFields(id: DeclarationId | undefined): Fields | undefined {
  const sample = id && findDeclaration(id)?.({});
  return sample && fieldsOf(sample);
}
