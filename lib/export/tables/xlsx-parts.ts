// The parts of a workbook other than its sheets, as ECMA-376 (Office Open XML) defines them.

export const XML_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
export const SPREADSHEET_NAMESPACE = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
const PACKAGE = 'http://schemas.openxmlformats.org/package/2006';
const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const CONTENT_TYPE = 'application/vnd.openxmlformats-officedocument.spreadsheetml';

/** Each cell style's index in `CELL_STYLES`. */
export const STYLE = {
  general: 0,
  header: 1,
  text: 2,
  integer: 3,
  date: 4,
  dateTime: 5,
  boolean: 6,
  lines: 7,
} as const;

/** Number formats 0 (General), 1 (`0`) and 49 (text) are built in. Font 1 is bold. */
const CELL_STYLES: readonly [numberFormat: number, font: number, alignment?: string][] = [
  [0, 0],
  [49, 1],
  [49, 0],
  [1, 0],
  [164, 0],
  [165, 0],
  [166, 0],
  // Text of several lines. With the default alignment, LibreOffice shows only its last line.
  [49, 0, '<alignment vertical="top"/>'],
];

const FONT = '<sz val="11"/><name val="Calibri"/><family val="2"/>';

const STYLES: string = [
  `<styleSheet xmlns="${SPREADSHEET_NAMESPACE}">`,
  '<numFmts count="3"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>',
  '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/>',
  // With the General format, LibreOffice can show a boolean as 1 or 0.
  '<numFmt numFmtId="166" formatCode="&quot;TRUE&quot;;&quot;TRUE&quot;;&quot;FALSE&quot;"/></numFmts>',
  `<fonts count="2"><font>${FONT}</font><font><b/>${FONT}</font></fonts>`,
  '<fills count="2"><fill><patternFill patternType="none"/></fill>',
  '<fill><patternFill patternType="gray125"/></fill></fills>',
  '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>',
  '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>',
  `<cellXfs count="${CELL_STYLES.length}">`,
  ...CELL_STYLES.map(
    ([format, font, alignment = '']) =>
      `<xf numFmtId="${format}" fontId="${font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" applyAlignment="1">${alignment}</xf>`,
  ),
  '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
].join('');

/** The cells that a sheet uses, from A1 to this column and row. */
export interface SheetRange {
  /** The letters of the last column, or undefined if there are no columns. */
  lastColumn: string | undefined;
  lastRow: number;
}

export function sheetPath(index: number): string {
  return `xl/worksheets/sheet${index + 1}.xml`;
}

function sheetName(index: number): string {
  return index === 0 ? 'Items' : `Items ${index + 1}`;
}

function relationships(targets: readonly (readonly [type: string, path: string])[]): string {
  const entries = targets.map(
    ([type, path], index) =>
      `<Relationship Id="rId${index + 1}" Type="${RELATIONSHIPS}/${type}" Target="${path}"/>`,
  );
  return `<Relationships xmlns="${PACKAGE}/relationships">${entries.join('')}</Relationships>`;
}

function contentTypes(sheetPaths: readonly string[]): string {
  const override = (path: string, type: string): string =>
    `<Override PartName="/${path}" ContentType="${CONTENT_TYPE}.${type}+xml"/>`;
  return [
    `<Types xmlns="${PACKAGE}/content-types">`,
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
    '<Default Extension="xml" ContentType="application/xml"/>',
    override('xl/workbook.xml', 'sheet.main'),
    override('xl/styles.xml', 'styles'),
    ...sheetPaths.map((path) => override(path, 'worksheet')),
    '</Types>',
  ].join('');
}

function workbook(sheets: readonly SheetRange[]): string {
  const entries = sheets.map(
    (_, index) => `<sheet name="${sheetName(index)}" sheetId="${index + 1}" r:id="rId${index + 1}"/>`,
  );
  // A sheet's filter needs this hidden name for its range.
  const filters = sheets.map(({ lastColumn, lastRow }, index) =>
    lastColumn
      ? `<definedName name="_xlnm._FilterDatabase" localSheetId="${index}" hidden="1">'${sheetName(index)}'!$A$1:$${lastColumn}$${lastRow}</definedName>`
      : '',
  );
  const names = filters.some(Boolean) ? `<definedNames>${filters.join('')}</definedNames>` : '';
  return `<workbook xmlns="${SPREADSHEET_NAMESPACE}" xmlns:r="${RELATIONSHIPS}"><bookViews><workbookView/></bookViews><sheets>${entries.join('')}</sheets>${names}</workbook>`;
}

/** Returns the XML of each part, by its path in the zip file. */
export function workbookParts(sheets: readonly SheetRange[]): Record<string, string> {
  const sheetPaths = sheets.map((_, index) => sheetPath(index));
  const sheetTargets = sheetPaths.map((path) => ['worksheet', path.slice('xl/'.length)] as const);
  return {
    '[Content_Types].xml': contentTypes(sheetPaths),
    '_rels/.rels': relationships([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': workbook(sheets),
    'xl/_rels/workbook.xml.rels': relationships([...sheetTargets, ['styles', 'styles.xml']]),
    'xl/styles.xml': STYLES,
  };
}
