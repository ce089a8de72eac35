import { type ColumnSource, fileWriter, ParquetWriter } from 'hyparquet-writer';
import type { Row } from '../feed.js';
import { convertOrNull, type ParquetField, parquetField } from './parquet-schema.js';
import { type RowChunk, type SpoolReader, valueIn } from './spool-reader.js';
import { ValueType } from './value-types.js';

/** A row group is built in memory. It ends at about this many rows, or this many characters of the spool. */
const GROUP_ROWS = 50_000;
const GROUP_SIZE: number = 8 * 2 ** 20;
/** A column's minimum and maximum stay in memory for each row group, so a column of longer values gets none. */
const MAX_STATISTIC_LENGTH = 4096;
/** Readers refuse a file that has no column, so a table without fields gets this one. */
const PLACEHOLDER_COLUMN = 'empty';

async function inferFields(spool: SpoolReader): Promise<Map<string, ParquetField>> {
  const types = new Map<string, ValueType>();
  const typeOf = (name: string): ValueType =>
    types.get(name) ?? (types.set(name, new ValueType()).get(name) as ValueType);
  for await (const { rows } of spool.chunks()) {
    for (const row of rows) for (const name of Object.keys(row)) typeOf(name).add(row[name]);
  }
  for (const [name, sample] of spool.columns) typeOf(name).addDeclared(sample);
  const names = spool.columns.size > 0 ? [...spool.columns.keys()] : [PLACEHOLDER_COLUMN];
  return new Map(names.map((name) => [name, parquetField(name, types.get(name))]));
}

async function* rowGroups(spool: SpoolReader): AsyncGenerator<RowChunk> {
  let group: RowChunk = { rows: [], size: 0 };
  for await (const { rows, size } of spool.chunks()) {
    group.rows.push(...rows);
    group.size += size;
    if (group.rows.length < GROUP_ROWS && group.size < GROUP_SIZE) continue;
    yield group;
    group = { rows: [], size: 0 };
  }
  if (group.rows.length > 0) yield group;
}

function isLong(value: unknown): boolean {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length > MAX_STATISTIC_LENGTH;
  return typeof value === 'object' && value !== null && Object.values(value).some(isLong);
}

/** The values are converted when the writer asks for them, so that only one column is in memory beside the rows. */
function columnOf(name: string, field: ParquetField, rows: readonly Row[]): ColumnSource {
  return {
    name,
    statistics: !rows.some((row) => isLong(valueIn(row, name))),
    get data(): unknown[] {
      return rows.map((row) => convertOrNull(field, valueIn(row, name)));
    },
  };
}

/** Converts a spool to a Parquet file with Snappy compression. */
export async function writeParquet(spool: SpoolReader, path: string): Promise<void> {
  const fields = [...(await inferFields(spool))];
  const schema = [
    { name: 'schema', num_children: fields.length },
    ...fields.flatMap(([, field]) => field.schema),
  ];
  const writer = new ParquetWriter({ writer: fileWriter(path), schema });
  for await (const { rows } of rowGroups(spool)) {
    const columnData = fields.map(([name, field]) => columnOf(name, field, rows));
    await writer.write({ columnData, rowGroupSize: rows.length });
  }
  await writer.finish();
}
