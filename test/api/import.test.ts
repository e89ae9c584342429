import iconv from 'iconv-lite';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, createApp, ok, positionOf, PROVIDERS, type Api } from '../support/api.js';
import { countOf, csv, rowsOf } from '../support/files.js';

const TEAMS = { fields: [{ name: 'id', type: 'integer' }], primaryKey: 'id' };
const PEOPLE = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'email', type: 'string', constraints: { required: true, unique: true } },
    { name: 'team', type: 'integer' },
    { name: 'active', type: 'boolean', default: true },
    { name: 'joined', type: 'date' },
  ],
  primaryKey: 'id',
  foreignKeys: [{ fields: 'team', reference: { resource: 'teams', fields: 'id' } }],
};

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

async function people(provider?) {
  const app = await createApp(admin, { teams: TEAMS, people: PEOPLE }, provider);
  await ok(app.rows('teams').post('', { id: 1 }));
  return {
    app,
    send: (body, query = '', headers = {}) => app.table('people').with(headers).post(`import/${query}`, body),
  };
}

function formOf(...parts: [string, string, string?][]) {
  const form = new FormData();
  for (const [field, text, name] of parts) {
    if (name) form.append(field, new Blob([text]), name);
    else form.append(field, text);
  }
  return form;
}

describe.each(PROVIDERS)('on %s', (provider) => {
  test('a file becomes rows in one commit, with defaults and generated keys, and outlasts a rebuild', async () => {
    const { app, send } = await people(provider);
    const before = (await app.commits()).length;
    const reply = await send('\ufeffID;Email;team;joined\r\n;a@x;1;03/04/2026\r\n\r\n1;b@x;;25/12/2025\r\n');
    expect([reply.status, reply.data.imported_count]).toEqual([200, 2]);
    expect(reply.data.warnings).toEqual(["column 'joined': is read day first"]);
    expect((await app.commits()).slice(before).map(({ position }) => position)).toEqual([positionOf(reply)]);
    const expected = [
      { id: 1, email: 'b@x', team: null, active: true, joined: '2025-12-25' },
      { id: 2, email: 'a@x', team: 1, active: true, joined: '2026-04-03' },
    ];
    expect(await rowsOf(app, 'people')).toEqual(expected);
    await app.rebuild();
    expect(await rowsOf(app, 'people')).toEqual(expected);
  });

  test('a column that the table lacks is refused or kept, as the provider has it', async () => {
    const { app, send } = await people(provider);
    const reply = await send('email,zip\na@x,0171');
    if (provider === 'flat_table')
      expect([reply.status, reply.body.message]).toEqual([400, expect.stringContaining("'zip'")]);
    else expect(await rowsOf(app, 'people')).toMatchObject([{ zip: '0171' }]);
  });
});

test('every format is taken, raw or in a form', async () => {
  const { app, send } = await people();
  await ok(send('email\tteam\na,1@x\t1', '', { 'content-type': 'text/tab-separated-values' }));
  await ok(send('[{"email":"b@x"}]'));
  await ok(send('{"email":"c@x"}\n{"email":"d@x"}\n', '', { 'content-type': 'application/x-ndjson' }));
  await ok(send(formOf(['file', 'email\ne@x', 'People.CSV'])));
  await ok(send(iconv.encode('email\nzoë@x', 'cp1252'), '', { 'content-type': 'text/csv; charset=windows-1252' }));
  await ok(send('7,f@x,,,', '?header=false'));
  expect((await rowsOf(app, 'people')).map(({ email }) => email)).toEqual([
    'a,1@x',
    'b@x',
    'c@x',
    'd@x',
    'e@x',
    'zoë@x',
    'f@x',
  ]);
});

test('a refused file names each line, column and cause, and leaves nothing', async () => {
  const { app, send } = await people();
  await ok(send('id,email\n1,a@x'));
  const before = await app.commits();
  const refusals: [string, number, ...[number, string, string][]][] = [
    [
      'id,email,joined\nx,b@x,\n3,c@x,2024-02-30',
      400,
      [2, 'id', "'x' must be an integer"],
      [3, 'joined', "'2024-02-30' must be a date such as 2024-01-31"],
    ],
    ['id,email\n2,b@x\n3,', 400, [3, 'email', 'is required']],
    ['id,email\n2,b@x\n\n3,b@x', 409, [4, 'email', 'must be unique, and repeats line 2']],
    ['id,email\n2,a@x', 409, [2, 'email', "'a@x' must be unique, and another row of 'people' has this value"]],
    ['email,team\nb@x,1\nc@x,9', 409, [3, 'team', "'9' refers to a row of 'teams' that does not exist"]],
  ];
  for (const query of ['', '?dry_run=true']) {
    for (const [file, status, ...problems] of refusals) {
      expect((await send(file, query)).body).toMatchObject({
        status_code: status,
        imported_count: 0,
        problems: problems.map(([line, column, message]) => ({ line, column, message })),
      });
    }
  }
  expect((await send('email\nb@x', '?dry_run=true')).data).toMatchObject({
    imported_count: 0,
    row_count: 1,
    dry_run: true,
  });
  expect(await app.commits()).toEqual(before);
});

test('a bad request is a 400 that says why', async () => {
  const { send } = await people();
  const multipart = (boundary) => ({ 'content-type': `multipart/form-data${boundary}` });
  for (const [request, cause] of [
    [send(''), 'the file is empty'],
    [send(`email\n${','.repeat(5_000_000)}`, '?delimiter=,'), 'VARVE_MAX_ROW_BYTES'],
    [send('email\na', '?colour=red'), 'colour'],
    [send('email\na', '?mode=replace'), 'mode'],
    [send('email\na', '?encoding=klingon'), "the encoding 'klingon' is not known"],
    [send('email\na', '?unique_fields=email'), 'mode=upsert'],
    [send('email\na', '?mode=upsert&unique_fields=team'), 'not a unique key'],
    [send(formOf(['upload', 'email\na', 'a.csv'])), "the part 'file'"],
    [send('nothing', '', multipart('')), 'multipart body is not valid'],
    [send('nothing', '', multipart('; boundary=b')), 'multipart body is not valid'],
    [
      send('--b\r\nContent-Disposition: form-data; name="file"\r\n\r\nemail\na', '', multipart('; boundary=b')),
      'multipart body is not valid',
    ],
  ] as const) {
    expect((await request).body).toMatchObject({ status_code: 400, message: expect.stringContaining(cause) });
  }
});

test('an upsert changes only the columns of the file', async () => {
  const { app, send } = await people();
  await ok(send('id,email,team\n1,a@x,1\n2,b@x,1'));
  await ok(send('id,active\n1,no', '?mode=upsert'));
  await ok(send('email,team\nb@x,\nc@x,1', '?mode=upsert&unique_fields=email'));
  expect(await rowsOf(app, 'people', { fields: 'id,email,team,active' })).toEqual([
    { id: 1, email: 'a@x', team: 1, active: false },
    { id: 2, email: 'b@x', team: null, active: true },
    { id: 3, email: 'c@x', team: 1, active: true },
  ]);
});

test('policies judge each row of a file', async () => {
  const { app } = await people();
  const user = (await createUser(admin)).in(app);
  const send = (file) => user.table('people').post('import/', file);
  expect((await send('email,team\na@x,1')).status).toBe(403);
  await savePolicy(app, tablePolicy('people', [allow(['create'], 'R.attr.team == 1')]));
  expect((await send('email,team\na@x,1\nb@x,')).body).toMatchObject({ status_code: 403, problems: [{ line: 3 }] });
  expect((await send('email,team\na@x,1')).data.imported_count).toBe(1);
});

test('a repeat under an Idempotency-Key gets the first answer', async () => {
  const { app, send } = await people();
  const key = { 'idempotency-key': app.slug };
  const [first, repeat] = [await ok(send('email\na@x', '', key)), await send('email\na@x', '', key)];
  expect([repeat.body, positionOf(repeat)]).toEqual([first.body, positionOf(first)]);
  expect((await send('email\nb@x', '', key)).status).toBe(409);
  expect(await countOf(app, 'people')).toBe(1);
});

test('a file of several commits is checked to its last row first', async () => {
  const { app, send } = await people();
  const reply = await send(csv('email,team', 10_001, (row) => `${row}@x,${row === 10_001 ? 9 : 1}`));
  expect(reply.body).toMatchObject({ status_code: 409, problems: [{ line: 10_002, column: 'team' }] });
  expect(await countOf(app, 'people')).toBe(0);
});

test('the files of several tables go in together, or not at all', async () => {
  const { app } = await people();
  const send = (teams) =>
    app.api.post(
      'datatables/import/',
      formOf(
        ['people', 'a@x|2', 'p.csv'],
        ['teams', teams, 't.csv'],
        [
          'options',
          JSON.stringify({
            people: { header: false, schema: { fields: [{ name: 'email' }, { name: 'team', type: 'integer' }] } },
          }),
        ],
      ),
    );
  expect((await send('id\n3')).body.problems).toMatchObject([{ file: 'p.csv', line: 1, column: 'team' }]);
  expect(await countOf(app, 'teams')).toBe(1);
  expect((await send('id\n2')).data.tables).toEqual([
    { name: 'teams', row_count: 1 },
    { name: 'people', row_count: 1 },
  ]);
});
