// Readers that share no code with the writers: DuckDB for Parquet, and openpyxl for xlsx.
import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { needs } from '../../support/programs.js';

const PYTHON = '/usr/bin/python3';
const FIND_OPENPYXL = 'import importlib.util, sys; sys.exit(not importlib.util.find_spec("openpyxl"))';
export const needsOpenpyxl = needs(spawnSync(PYTHON, ['-c', FIND_OPENPYXL]).status === 0, 'python3-openpyxl');

const duckdb = DuckDBInstance.create(':memory:', {
  threads: '1',
  autoinstall_known_extensions: 'false',
}).then((instance) => instance.connect());

export async function query(sql) {
  return (await (await duckdb).runAndReadAll(sql)).getRowObjectsJS();
}

/** The rows of the Parquet files that match `path`, and the type of each column. */
export async function readParquet(path) {
  const select = `SELECT * FROM read_parquet('${path}', union_by_name = true)`;
  const columns = await query(`DESCRIBE ${select}`);
  const types = Object.fromEntries(columns.map((each) => [each.column_name, each.column_type]));
  return { rows: await query(select), types };
}

const READ_XLSX = `
import json, sys
sys.modules['numpy'] = None  # openpyxl works without it, and starts much faster
import openpyxl
def sheet(each):
    cells = list(each.iter_rows())
    return {
        'name': each.title,
        'rows': [[cell.value for cell in row] for row in cells],
        'types': [''.join(cell.data_type for cell in row) for row in cells],
        'formats': [[cell.number_format for cell in row] for row in cells],
        'bold': [any(cell.font.b for cell in row) for row in cells],
        'atTop': [cell.value for row in cells for cell in row if cell.alignment.vertical == 'top'],
        'frozen': each.freeze_panes,
        'filter': each.auto_filter.ref,
        'widths': [column.width for column in each.column_dimensions.values()],
    }
books = [[sheet(each) for each in openpyxl.load_workbook(path)] for path in sys.argv[1:]]
print(json.dumps(books, default=lambda date: {'date': date.isoformat(timespec='milliseconds')}))
`;

/** The sheets of each workbook. */
export async function readXlsx(...paths) {
  const args = ['-W', 'error::UserWarning', '-c', READ_XLSX, ...paths];
  const { stdout } = await promisify(execFile)(PYTHON, args, { maxBuffer: 2 ** 26 });
  return JSON.parse(stdout, (_, value) => (value?.date ? new Date(`${value.date}Z`) : value));
}
