import type { Transform } from 'node:stream';
import { describe, isRecord, isThenable } from '../base/check.js';
import { SilklineError } from '../base/error.js';
import { contextOf } from '../core/context.js';
import type { Run } from '../model/callback.js';
import { fieldsOf } from '../model/item.js';
import { createItem } from './item.js';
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

/** The limit on distinct drop reasons. A validator's message may quote the value, and the stats keep every reason. */
const MAX_REASONS = 100;

function reasonOf({ message, path = [] }: Issue): string {
  const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
  return `invalid ${keys.join('.') || 'item'}: ${message}`;
}

/** A validator returns a plain object. Turns it back into a declared item, if the declaration has all its fields. */
function keepDeclaration(item: object, value: unknown): unknown {
  const fields = fieldsOf(item);
  const fits = fields && isRecord(value) && Object.keys(value).every((name) => Object.hasOwn(fields, name));
  return fits ? createItem(fields, value) : value;
}

/**
 * Creates a stage that validates each item with a Standard Schema (Zod, Valibot). It passes on the validator's output,
 * and drops invalid items.
 */
export function validateItems(run: Run, schema: StandardSchema): Transform {
  contextOf(run, 'validateItems');
  if (typeof schema?.['~standard']?.validate !== 'function') {
    const message = `validateItems() takes a Standard Schema, such as one of Zod or Valibot, but got ${describe(schema)}.`;
    throw new SilklineError('INVALID_SCHEMA', message);
  }
  const reasons = new Set<string>();

  function handleResult(item: object, { value, issues }: Result): unknown {
    if (!issues) return keepDeclaration(item, value);
    const reason = issues.slice(0, 5).map(reasonOf).join('; ').slice(0, 500) || 'invalid item';
    if (!reasons.has(reason) && reasons.size < MAX_REASONS) {
      reasons.add(reason);
      run.log.warn(`Dropped an item: ${reason}`);
    }
    if (reasons.has(reason)) return run.drop(item, reason);
    run.log.debug(`Dropped an item: ${reason}`);
    return run.drop(item, 'invalid item');
  }

  return itemStage(run, 'validateItems', (item: object) => {
    const result = schema['~standard'].validate(item);
    return isThenable(result)
      ? result.then((resolved) => handleResult(item, resolved as Result))
      : handleResult(item, result);
  });
}
