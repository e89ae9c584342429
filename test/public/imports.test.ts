import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { Decimal } from 'decimal.js';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { adminOf, appAt, PROVIDERS, uniqueName, type Api, type TestApp } from '../support/api.js';
import { awkwardApp } from '../support/awkward-app.js';
import { folderWith, rowsOf } from '../support/files.js';
import { pythonTool } from '../support/python.js';
import { PUBLIC_DATA } from '../support/public-data.js';
import { runCli, temporaryFolder } from '../support/varve-process.js';

const SAMPLES = 'table-schema/frictionless-py';
const varve = (...args: string[]) => runCli(args, { VARVE_DATA_DIR: inject('varve').dataDir });

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

async function imported(path: string, ...flags: string[]) {
  const app = appAt(admin, uniqueName('public'));
  return {
    app,
    ...(await varve('import', path.startsWith('/') ? path : join(PUBLIC_DATA, path), '--app', app.slug, ...flags)),
  };
}

/** Reads the files with none of Varve's code, by position. */
async function expectCellForCell(app: TestApp, descriptorPath: string) {
  let count = 0;
  for (const { name, path, schema, dialect } of JSON.parse(readFileSync(descriptorPath, 'utf8')).resources) {
    const records = parse(readFileSync(join(dirname(descriptorPath), path)), {
      bom: true,
      from: 2,
      delimiter: dialect?.delimiter,
    });
    const plain = (cell, { type, groupChar, decimalChar = '.' }) => {
      if (cell === '') return null;
      if (!['number', 'integer', 'year'].includes(type)) return cell;
      return new Decimal(cell.replaceAll(groupChar ?? ' ', '').replace(decimalChar, '.')).toFixed();
    };
    const expected = records.map((cells) => JSON.stringify(cells.map((cell, at) => plain(cell, schema.fields[at]))));
    const actual = (await rowsOf(app, name)).map((row) =>
      JSON.stringify(schema.fields.map((field) => (row[field.name] === null ? null : String(row[field.name])))),
    );
    expect(actual.sort(), name).toEqual(expected.sort());
    count += actual.length;
  }
  return count;
}

async function expectValidExport(app: TestApp) {
  const folder = temporaryFolder();
  expect(await varve('export', '--app', app.slug, folder)).toMatchObject({ code: 0, stderr: '' });
  const { stdout, stderr } = spawnSync(pythonTool('frictionless'), ['validate', '--json', 'datapackage.json'], {
    cwd: folder,
    encoding: 'utf8',
  });
  const { valid, errors, tasks } = JSON.parse(stdout || stderr);
  expect([...errors, ...tasks.flatMap((task) => task.errors)].map(({ message }) => message)).toEqual([]);
  expect(valid).toBe(true);
  return folder;
}

test.each(PROVIDERS)('Chinook on %s equals its files, cell for cell', async (provider) => {
  const { app, ...run } = await imported('chinook', '--provider', provider);
  expect(run).toMatchObject({ code: 0, stderr: '' });
  expect(await expectCellForCell(app, join(PUBLIC_DATA, 'chinook/datapackage.json'))).toBe(15_607);
});

test.each([
  ['chinook', 15_607, ''],
  ['country-codes', 250, ''],
  ['gold-prices', 4836, ''],
  ['table-schema/examples/countries-and-currencies', 25, ''],
  ['table-schema/examples/periodic-table', 118, ''],
  [`${SAMPLES}/package`, 5, ''],
  ['cofog', 188, expect.stringContaining("column 'Description_EN': is read as the field 'DescriptionEN'")],
])('%s loads exactly, and its export is valid and loads the same', async (folder, count, stderr) => {
  const { app, ...run } = await imported(folder);
  expect(run).toMatchObject({ code: 0, stderr });
  const descriptor = join(PUBLIC_DATA, folder, 'datapackage.json');
  expect(await expectCellForCell(app, descriptor)).toBe(count);
  expect(await expectCellForCell((await imported(await expectValidExport(app))).app, descriptor)).toBe(count);
});

test('the reference validator accepts the export of awkward values, and of every type', async () => {
  await expectValidExport(await awkwardApp(admin));
  await expectValidExport((await imported(`${SAMPLES}/storage/types.json`)).app);
});

describe('the contracts of Minas Gerais', () => {
  const folder = join(PUBLIC_DATA, 'termos-parceria-contratos-gestao');
  function amended(amend: (schema) => void) {
    const descriptor = JSON.parse(readFileSync(join(folder, 'datapackage.json'), 'utf8'));
    for (const { schema } of descriptor.resources) {
      for (const field of schema.fields) if (field.format === 'uri') delete field.format;
      amend(schema);
    }
    const files = descriptor.resources.map(({ path }) => [path, readFileSync(join(folder, path))]);
    return folderWith({ ...Object.fromEntries(files), 'datapackage.json': descriptor });
  }

  test('are refused for text that is no URI, then for references to nothing, and load exactly without both rules', async () => {
    expect((await imported(folder)).stderr).toContain(
      "data/aditivos.csv, line 21, column 'url_documento': 'Não publicado.' must be a URI",
    );
    expect((await imported(amended(() => undefined))).stderr).toMatch(
      /line \d+, column 'ID_INSTRUMENTO': 'CG_009\/2023' refers to a row/,
    );
    const lenient = amended((schema) => delete schema.foreignKeys);
    const { app, ...run } = await imported(lenient);
    expect(run).toMatchObject({ code: 0, stderr: '' });
    expect(await expectCellForCell(app, join(lenient, 'datapackage.json'))).toBe(1210);
    await expectValidExport(app);
  });
});

test.each<[string, string, string, unknown[], ...string[]]>([
  ['bom.csv', 'bom', 'name', ['english', '中国人']],
  ['delimiter.csv', 'delimiter', 'name', ['english', '中国人']],
  ['table.tsv', 'table', 'name', ['english', '中国人', null], '--missing-values', '\\N'],
  ['latin1.csv', 'latin1', 'name', ['english', '©'], '--encoding', 'latin1'],
  [
    'table-infer-iso-8859-7.csv',
    'greek',
    'name',
    ['Λεωνιδας', 'Αλεξανδρος', 'Μυρων', 'Ευστοργιος'],
    '--encoding',
    'iso-8859-7',
  ],
  ['country-2.csv', 'country-2', 'neighbor_id', [null, 3, 2, 5, 4]],
  ['countries-truefalsevalues.csv', 'truth', 'value', [true, false]],
  ['leading-zeros.csv', 'zeros', 'value', ['01', '002', '00003']],
  ['table-infer-missing-values.csv', 'gaps', 'id', [1, null, 2, null, 3, null, 4], '--missing-values', '-'],
  ['timezone.csv', 'zones', 'time', ['15:00:00', '15:00:00', '12:00:00', '18:00:00']],
  ['issue-1100.package.json', 'issue1100', 'timestamp', ['2022-05-25T10:39:15Z', '2022-05-25T10:39:15Z']],
  ['issue-1105.package.json', 'issue1105', 'timestamp', ['2020-01-01T12:00:00Z', '2020-01-01T15:00:00Z']],
  ['issue-1478/resource.json', 'season', 'SAISONBEGINN', ['2015-06-01', ...Array<string>(9).fill('2013-06-01')]],
  ['package-dialect-no-header.json', 'people', 'key', ['_', 'key']],
  [
    'geopoint',
    'offices',
    'Location',
    [
      [151.266, -27.1944],
      [151.833333, -26.533333],
      [151.95, -27.566667],
    ],
  ],
  ['storage/constraints.json', 'constraints', 'minimum', [5]],
  ['storage/types.json', 'types', 'date_year', ['2015-01-01']],
  ['storage/integrity.json', 'integrity_main', 'parent', [null, 1]],
])('%s loads', async (path, table, column, values, ...flags) => {
  const { app, ...run } = await imported(`${SAMPLES}/${path}`, '--table', table, ...flags);
  expect(run).toMatchObject({ code: 0 });
  expect((await rowsOf(app, table)).map((row) => row[column])).toEqual(values);
});

test.each([
  ['number', "number-test.csv, line 2, column 'number': 'NaN' must be a finite number"],
  ['countries.resource.yaml', "countries.csv, line 3, column 'neighbor_id': 'Ireland' must be an integer"],
  [
    'latin1.csv',
    "line 3: the text is not UTF-8. Name the file's encoding, such as --encoding windows-1252 if '©' reads right",
  ],
])('%s is refused with the line and the cause', async (path, cause) => {
  expect(await imported(`${SAMPLES}/${path}`)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
});
