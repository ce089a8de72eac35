import type { SchemaElement } from 'hyparquet-writer';
import type { Row } from '../feed.js';
import { cellText, valueIn } from './spool-reader.js';
import { DECIMAL_DIGITS, type Kind, type ValueType } from './value-types.js';

/** How a column, or a place inside one, is written to Parquet. */
export interface ParquetField {
  /** The field's own schema element, followed by those of its children. */
  schema: SchemaElement[];
  /** Converts a value other than null to what the writer expects for this schema. */
  convert(value: unknown): unknown;
}

type Scalar = [type: Omit<SchemaElement, 'name'>, convert: ParquetField['convert']];

const toBigInt = (value: unknown): bigint => BigInt(value as number | bigint);
const unchanged = (value: unknown): unknown => value;

const SCALARS: Record<Exclude<Kind, 'list' | 'object'>, Scalar> = {
  integer: [{ type: 'INT64' }, toBigInt],
  long: [{ type: 'INT64' }, toBigInt],
  decimal: [
    {
      type: 'FIXED_LEN_BYTE_ARRAY',
      type_length: 16,
      converted_type: 'DECIMAL',
      precision: DECIMAL_DIGITS,
      scale: 0,
    },
    toBigInt,
  ],
  double: [{ type: 'DOUBLE' }, Number],
  boolean: [{ type: 'BOOLEAN' }, unchanged],
  date: [
    {
      type: 'INT64',
      converted_type: 'TIMESTAMP_MILLIS',
      logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
    },
    (value) => BigInt((value as Date).getTime()),
  ],
  bytes: [{ type: 'BYTE_ARRAY' }, unchanged],
  text: [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, cellText],
};

export function convertOrNull(field: ParquetField, value: unknown): unknown {
  return value === null || value === undefined ? null : field.convert(value);
}

function listField(name: string, element: ParquetField): ParquetField {
  return {
    schema: [
      { name, repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      ...element.schema,
    ],
    convert: (list) => (list as unknown[]).map((each) => convertOrNull(element, each)),
  };
}

function structField(name: string, types: ReadonlyMap<string, ValueType>): ParquetField {
  const children = [...types].map(([key, type]) => [key, parquetField(key, type)] as const);
  return {
    schema: [
      { name, repetition_type: 'OPTIONAL', num_children: children.length },
      ...children.flatMap(([, child]) => child.schema),
    ],
    convert: (object) =>
      Object.fromEntries(
        children.map(([key, child]) => [key, convertOrNull(child, valueIn(object as Row, key))]),
      ),
  };
}

/** Returns the field for values of this type. A place that has had only nulls is text. */
export function parquetField(name: string, type: ValueType | undefined): ParquetField {
  const kind = type?.kind ?? 'text';
  if (kind === 'list') return listField(name, parquetField('element', type?.element));
  if (kind === 'object' && type?.fields.size) return structField(name, type.fields);
  // Parquet has no struct without fields, so objects that are all empty become the text `{}`.
  const [element, convert] = SCALARS[kind === 'object' ? 'text' : kind];
  return { schema: [{ name, repetition_type: 'OPTIONAL', ...element }], convert };
}
