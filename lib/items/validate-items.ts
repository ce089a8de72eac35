import type { Transform } from 'node:stream';
import { describe, isRecord, isThenable } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import { fieldsOf } from '../model/item.js';
import { makeItem } from './item.js';
import { itemStage } from './map-items.js';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

interface Result {
  readonly value?: unknown;
  readonly issues?: readonly Issue[] | undefined;
}

/** A validator that follows standardschema.dev. */
interface StandardSchema {
  readonly '~standard': { readonly validate: (value: unknown) => Result | Promise<Result> };
}

/** A message may quote the value, and the stats keep every reason, so only this many are kept apart. */
const MOST_REASONS = 100;

function reasonOf({ message, path = [] }: Issue): string {
  const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
  return `invalid ${keys.join('.') || 'item'}: ${message}`;
}

/** A validator gives a plain object, which stays the declared item that it was if its fields allow. */
function redeclared(item: object, value: unknown): unknown {
  const fields = fieldsOf(item);
  const fits = fields && isRecord(value) && Object.keys(value).every((name) => Object.hasOwn(fields, name));
  return fits ? makeItem(fields, value) : value;
}

/** A stage that passes on what a Standard Schema validator (Zod, Valibot) makes of each item, and drops invalid ones. */
export function validateItems(run: Run, schema: StandardSchema): Transform {
  contextOf(run, 'validateItems');
  if (typeof schema?.['~standard']?.validate !== 'function') {
    const message = `validateItems() takes a Standard Schema, such as one of Zod or Valibot, but got ${describe(schema)}.`;
    throw new SilklineError('INVALID_SCHEMA', message);
  }
  const reasons = new Set<string>();

  function judge(item: object, { value, issues }: Result): unknown {
    if (!issues) return redeclared(item, value);
    const reason = issues.slice(0, 5).map(reasonOf).join('; ').slice(0, 500) || 'invalid item';
    if (!reasons.has(reason) && reasons.size < MOST_REASONS) {
      reasons.add(reason);
      run.log.warn(`Dropped an item: ${reason}`);
    }
    if (reasons.has(reason)) return run.drop(item, reason);
    run.log.debug(`Dropped an item: ${reason}`);
    return run.drop(item, 'invalid item');
  }

  return itemStage(run, 'validateItems', (item: object) => {
    const result = schema['~standard'].validate(item);
    return isThenable(result) ? result.then((late) => judge(item, late as Result)) : judge(item, result);
  });
}
