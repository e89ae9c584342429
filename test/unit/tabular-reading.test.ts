import { Readable } from 'node:stream';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { Refusal } from '../../contracts/errors.js';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';
import { DEFAULT_LIMITS as limits } from '../../contracts/limits.js';
import { presentRow } from '../../contracts/records/present-row.js';
import { csvHeader, csvRows } from '../../platform/tabular/csv-writer.js';
import { describeFileProblem, FileRefusal } from '../../platform/tabular/file-problems.js';
import { inferSchema } from '../../platform/tabular/infer-schema.js';
import { KeyIndex } from '../../platform/tabular/key-index.js';
import { readOptionsSchema } from '../../platform/tabular/read-options.js';
import { expectedNames, RowReader } from '../../platform/tabular/row-reader.js';
import { openTableFile } from '../../platform/tabular/table-file.js';
import { cases, expectTakenAndRefused, garbledText, seeded, shown } from '../support/garble.js';
import { FILES, PLAIN_FIELDS } from '../support/good-inputs.js';
import { tableOf } from '../support/schemas.js';

/** In pieces of five bytes, so that every character, quote and line end is cut somewhere. */
function source(content) {
  const bytes = Buffer.from(content);
  const pieces = Array.from({ length: Math.ceil(bytes.length / 5) }, (_, at) => bytes.subarray(5 * at, 5 * at + 5));
  return { open: () => Readable.from(pieces) };
}

function tableWith(types: Record<string, string | object>, options = {}) {
  const fields = Object.entries(types).map(([name, type]) => ({
    name,
    ...(typeof type === 'string' ? { type } : type),
  }));
  return tableOf({ fields }, options);
}

async function read(table, content, options = {}) {
  try {
    const fieldNames = expectedNames(table, undefined);
    const file = await openTableFile({ sources: [source(content)], options, fieldNames, limits });
    const reader = new RowReader(table, file, options);
    for (;;) {
      const results: ReturnType<RowReader['read']>[] = [];
      for await (const batch of file.rows()) results.push(...batch.map((row) => reader.read(row)));
      const { changed, problems, notes } = reader.settleSpellings();
      if (changed && problems.length === 0) continue;
      if (problems.length === 0) problems.push(...results.flatMap((result) => result.problems));
      if (problems.length > 0) throw new FileRefusal(problems);
      const rows = results.map(({ values }) => presentRow(table, values)).map(({ _id, ...row }) => row);
      return { rows, warnings: [...reader.warnings, ...notes].map(describeFileProblem) };
    }
  } catch (error) {
    if (!(error instanceof FileRefusal)) throw error;
    return { problems: error.problems.map(describeFileProblem) };
  }
}

const PEOPLE = tableWith({
  id: 'integer',
  name: 'string',
  code: 'string',
  joined: 'date',
  fee: 'number',
  paid: 'boolean',
});
const CLEAN =
  'id,name,code,joined,fee,paid\n1,"Müller, Zoë",0171,2024-03-04,1234.5,true\n2,José,NA,2023-11-25,-0.25,false\n';
const ROWS = [
  { id: 1, name: 'Müller, Zoë', code: '0171', joined: '2024-03-04', fee: 1234.5, paid: true },
  { id: 2, name: 'José', code: 'NA', joined: '2023-11-25', fee: -0.25, paid: false },
];
const SEMICOLONS = CLEAN.replace(/,(?! )/g, ';');

describe('a file as people save it gives the rows of a clean one', () => {
  test.each<[string, string | Buffer, object?]>([
    ['clean', CLEAN],
    ['byte-order mark', `\ufeff${CLEAN}`],
    ['UTF-16', iconv.encode(CLEAN, 'utf-16le', { addBOM: true })],
    ['UTF-16, big end first, unmarked', iconv.encode(CLEAN, 'utf-16be')],
    ['a named code page', iconv.encode(CLEAN, 'cp1252'), { encoding: 'Windows-1252' }],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['mixed line ends, none at the end', CLEAN.replace('\n', '\r\n').trimEnd()],
    ['empty rows', `${CLEAN.replace('\n2', '\n\n  \n,,,,,\n2')},,,,,\n\n`],
    ['semicolons', SEMICOLONS],
    ['tabs', CLEAN.replace(/,(?! )/g, '\t')],
    ["Excel's separator line", `sep=;\n${SEMICOLONS}`],
    ['spaces after commas', CLEAN.replace(/,(?! )/g, ', ')],
    ['a trailing separator', CLEAN.replaceAll('\n', ',\n')],
    ['a title', `Members, 2024\n\n${CLEAN}`],
    ['untidy names', CLEAN.replace('id,name,code', 'ID ,Name,"CODE "')],
    [
      'another order',
      'paid,fee,joined,code,name,id\nYes,1234.5,2024-03-04,0171,"Müller, Zoë",1\nno,-.25,2023-11-25,NA,José,2',
    ],
    ['no header', CLEAN.replace(/.*\n/, ''), { header: false }],
    ['decimal commas', SEMICOLONS.replace('1234.5', '1.234,5').replace('-0.25', '-0,25')],
    ["an accountant's numbers", CLEAN.replace('1234.5', '"1,234.50"').replace('-0.25', '(0.25)')],
    ['day first, shown by a later row', CLEAN.replace('2024-03-04', '04/03/2024').replace('2023-11-25', '25/11/2023')],
    ['month first, shown by a later row', CLEAN.replace('2024-03-04', '3/4/2024').replace('2023-11-25', '11/25/2023')],
    ['month names', CLEAN.replace('2024-03-04', '4 Mar 2024').replace('2023-11-25', '"November 25, 2023"')],
    ['a JSON array', JSON.stringify(ROWS, null, 2)],
    ['JSON Lines', ROWS.map((row) => JSON.stringify(row)).join('\r\n')],
    ['JSON lists', JSON.stringify([Object.keys(ROWS[0]!), ...ROWS.map((row) => Object.values(row))])],
    [
      'lists as JSON Lines',
      [Object.keys(ROWS[0]!), ...ROWS.map((row) => Object.values(row))].map((row) => JSON.stringify(row)).join('\n'),
      { format: 'ndjson' },
    ],
  ])('%s', async (_name, content, options) => {
    expect(await read(PEOPLE, content, options)).toMatchObject({ rows: ROWS });
  });
});

describe('what cannot be read is refused with its line and cause', () => {
  test.each<[string | Buffer, string | RegExp]>([
    ['', 'the file is empty'],
    [iconv.encode(CLEAN, 'cp1252'), /^line 2: the text is not UTF-8.*encoding=windows-1252/],
    [Buffer.concat([Buffer.from('name\nZoë\nJos'), Buffer.from([0xe9, 10])]), /^line 3: the text is not UTF-8/],
    [`id\n${','.repeat(17_000)}\n`, /^line 2: there are far more columns/],
    ['PK\x03\x04rest', /Excel workbook/],
    [
      CLEAN.replace('José', '"Jo\r\nsé"') + '3,x,y,2024-02-30,1,true',
      /^line 5, column 'joined': '2024-02-30' must be a date/,
    ],
    [`${CLEAN}3,"open,x,2024-01-01,1,true\n4,x,y,2024-01-01,1,true\n`, /^line 4: a quote is opened and never closed/],
    [`${CLEAN}3,x\n`, 'line 4: the row has 2 cells, not 6'],
    [CLEAN.replace('-0.25', '-0,25'), 'line 3: the row has 7 cells, not 6'],
    [CLEAN.replace('-0.25', 'n/a'), "line 3, column 'fee': 'n/a' must be a finite number"],
    [CLEAN.replace('José', 'Jo\0sé'), /^line 3, column 'name'.*NUL/],
    [
      CLEAN.replace('2024-03-04', '03/04/2026'),
      "line 2, column 'joined': '03/04/2026' is ambiguous: it is 2026-04-03 with date_order=dmy and 2026-03-04 with date_order=mdy",
    ],
    [
      'id,fee\n1,"1,234"',
      "line 2, column 'fee': '1,234' is ambiguous: it is 1234 with decimal_char=. and 1.234 with decimal_char=,",
    ],
    ['id;fee\n1;1.234', /'1.234' is ambiguous/],
    ['id;fee\n1;1,5\n2;2.5', "line 3, column 'fee': '2.5' must be a finite number"],
    ['id,joined\n1,25/11/2023\n2,11/25/2023', /^line 3, column 'joined': '11\/25\/2023' must be a date/],
    [
      'id,colour\n1,red',
      "line 1, column 'colour': is not a field of the table. To leave it out, set ignore_unknown=true",
    ],
    ['id,name,NAME\n1,a,b', /column 'NAME': appears twice/],
    ['id,name,\n1,a,b', /^line 2.*cell 3 has a value but its column has no name/],
    ['1,Ann\n2,Bob', /header=false/],
    ['[{"id":1},\n{"id":2', 'line 2: the row is never closed'],
    ['[{"id":1},\n{"id":2}', "line 2: the list is never closed with ']'"],
    ['{"id":1}\n{"id":nope}', /^line 2: the row is not valid JSON/],
    [`{"name":${'['.repeat(100)}`, /VARVE_MAX_JSON_DEPTH/],
  ])('case %#', async (content, cause) => {
    expect((await read(PEOPLE, content)).problems).toEqual([
      typeof cause === 'string' ? cause : expect.stringMatching(cause),
    ]);
  });
});

test('an option settles what the file leaves open', async () => {
  const content = 'joined,fee,extra\n03/04/2026,"1,234",x\n-,-,y';
  const options = { date_order: 'mdy', decimal_char: ',', missing_values: ['-'], ignore_unknown: true };
  expect(await read(PEOPLE, content, options)).toMatchObject({
    rows: [
      { joined: '2026-03-04', fee: 1.234 },
      { joined: null, fee: null },
    ],
    warnings: ["line 1, column 'extra': is not a field of the table, and is left out"],
  });
});

test("a field's own spelling is obeyed, and not guessed at", async () => {
  const table = tableWith({
    day: { type: 'date', format: '%m/%d/%Y' },
    sum: { type: 'number', decimalChar: ',', groupChar: '.' },
    ok: { type: 'boolean', trueValues: ['no'], falseValues: ['yes'] },
  });
  expect((await read(table, 'day;sum;ok\n03/04/2026;1.234;no')).rows).toEqual([
    { day: '2026-03-04', sum: 1234, ok: true },
  ]);
});

test('numbers keep every digit, times their instant, and text its spaces and quotes', async () => {
  const table = tableWith({ n: 'number', at: 'datetime', s: 'string' });
  const { rows } = await read(table, 'n,at,s\n987654321987654.54321,13/1/2024 1:05 PM +0530,5" disk \n');
  expect(stringifyJson(rows)).toBe('[{"n":987654321987654.54321,"at":"2024-01-13T07:35:00Z","s":"5\\" disk "}]');
  expect((await read(table, '[{"n":9007199254740993,"s":""}]')).rows).toEqual([
    { n: parseJson('9007199254740993'), at: null, s: '' },
  ]);
});

test('any text that is written as CSV is read back', async () => {
  const table = tableWith({ id: 'integer', text: 'string' });
  const columns = table.schema.fields.slice(1);
  const style = { escapeFormulas: false, missing: '' };
  const text = fc.string({ unit: fc.constantFrom(...Array.from(',;\t"\r\n| =aé😀')), minLength: 1 });
  const property = fc.asyncProperty(fc.array(text, { minLength: 1, maxLength: 5 }), async (texts) => {
    const rows = texts.map((value, id) => ({ id, text: value }));
    expect((await read(table, csvHeader(columns, style) + csvRows(columns, rows, style))).rows).toEqual(rows);
  });
  await fc.assert(property, seeded(100));
});

test('any bytes under any options give rows or a refusal, and nothing else', async () => {
  const pieces = [
    'id',
    'fee',
    'joined',
    '__proto__',
    '1,2',
    '1/2/2024',
    '\r\n',
    '\ufeff',
    ...Array.from(',;\t"\\\n {}[]:#1é\0'),
  ];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 30, size: 'max' });
  const symbol = fc.constantFrom('', '"', ',', ' ', '\\', '1', 'é', '""');
  const given = fc.record(
    {
      format: fc.constantFrom('csv', 'tsv', 'json'),
      encoding: fc.constantFrom('utf-16', 'utf-32', 'utf-7', 'gbk', 'binary', 'constructor', ''),
      ...{ delimiter: symbol, quote_char: symbol, escape_char: symbol, comment_char: symbol, line_terminator: symbol },
      ...{ header: fc.boolean(), skip_initial_space: fc.boolean(), ignore_unknown: fc.boolean() },
      header_rows: fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 2 }),
    },
    { requiredKeys: [] },
  );
  const loose = tableWith({ id: 'integer' }, { provider: 'jsonb' });
  const options = fc
    .tuple(given, fc.nat(3))
    .map(([all, count]) => Object.fromEntries(Object.entries(all).filter((_, at) => at % 4 === count)));
  const property = fc.asyncProperty(
    fc.constantFrom(PEOPLE, loose),
    text,
    fc.oneof(given, options),
    async (table, content, chosen) => {
      const { data } = readOptionsSchema.safeParse(chosen);
      const { rows, problems } = await read(table, content, data);
      expect(rows ?? problems).toBeInstanceOf(Array);
    },
  );
  await fc.assert(property, seeded(300));
});

test('a good file with something broken in it gives rows or a refusal', async () => {
  const table = tableOf({ fields: PLAIN_FIELDS });
  await expectTakenAndRefused(cases(garbledText(...FILES), 300), async (text) => 'rows' in (await read(table, text)));
});

describe('inference', () => {
  async function infer(content, options = {}) {
    return inferSchema(await openTableFile({ sources: [source(content)], options, fieldNames: [], limits }), options);
  }

  test.each([
    ['integer', '1', '-20', ''],
    ['number', '1', '2.5', '1e-3'],
    ['number', '1.234,5', '12,25'],
    ['string', '0171', '172'],
    ['string', '01.1', '2.1'],
    ['string', '+4930123', '12'],
    ['string', '12345678901234567890123'],
    ['string', '10.100.200.250'],
    ['string', '12E3', '7'],
    ['string', 'NA', 'NO'],
    ['string', 'NO', 'NO'],
    ['string', '12:30', '45:10'],
    ['string', '2024-02-30'],
    ['string', '25/11/2023', '11/25/2023'],
    ['boolean', 'Yes', 'no', 'TRUE'],
    ['date', '2024-01-31', '4 Mar 2024', '25.11.2023'],
    ['datetime', '2024-01-31', '2024-01-31 08:00'],
    ['time', '08:00:00', '9:30'],
  ])('%s: %s %s', async (type, ...cells) => {
    const { schema } = await infer(`key;value\n${cells.map((cell) => `k;${cell}`).join('\n')}`);
    expect(schema.fields).toEqual([
      { name: 'key', type: 'string' },
      { name: 'value', type },
    ]);
  });

  test.each([
    CLEAN,
    `Members\n\n${SEMICOLONS}`,
    `Exported,today\nBy,me\n\n${CLEAN}`,
    `# a note\n${CLEAN}`,
    JSON.stringify(ROWS),
  ])('finds the table in %j', async (content) => {
    const fields = PEOPLE.schema.fields.slice(1).map(({ name, type }) => ({ name, type }));
    expect((await infer(content)).schema).toEqual({ fields, primaryKey: ['id'] });
  });

  test('a schema that is inferred from a garbled file takes every cell of it', async () => {
    await expectTakenAndRefused(cases(garbledText(...FILES), 300), async (text) => {
      let table;
      try {
        table = tableOf((await infer(text)).schema);
      } catch (error) {
        expect(error, shown(text)).toBeInstanceOf(Refusal);
        return false;
      }
      const { problems = [] } = await read(table, text);
      const unavoidable = /is ambiguous|NUL|surrogate|has no name|column '':|an exponent|significant digits/;
      expect
        .soft(
          problems.filter((problem) => !unavoidable.test(problem)),
          shown(text),
        )
        .toEqual([]);
      return true;
    });
  });

  test('an id that repeats is no key, and a stray word is pointed out', async () => {
    const { schema, warnings } = await infer('id,age\n1,30\n1,n/a\n2,41');
    expect(schema.primaryKey).toBeUndefined();
    expect(warnings.map(describeFileProblem)).toEqual([
      expect.stringMatching(/^line 3, column 'age': is kept as text, since 'n\/a'.*missing_values/),
    ]);
  });

  test('ids written as 1.0 are an integer key', async () => {
    expect((await infer('id\n1.0\n2.0')).schema).toEqual({
      fields: [{ name: 'id', type: 'integer' }],
      primaryKey: ['id'],
    });
  });

  test('a first row of data is not taken for a header', async () => {
    await expect(infer('1,Ann\n2,Bob')).rejects.toThrow('header=true or header=false');
  });
});

test('the key index tells many keys apart as it grows', () => {
  const index = new KeyIndex();
  const keys = Array.from({ length: 50_000 }, (_, at) => `1.k1=${at}`);
  expect(keys.filter((key, at) => index.add(key, at) !== undefined)).toEqual([]);
  expect(keys.filter((key, at) => index.add(key, 0) !== at || index.get(key) !== at)).toEqual([]);
  expect(index.get('1.k1=50000')).toBeUndefined();
});
