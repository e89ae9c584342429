// The same random commands go to every provider. The read models, the write model and a replay must all agree.
import fc from 'fast-check';
import { expect, inject, test } from 'vitest';
import { createSite } from '../support/access.js';
import { createApp, ok, positionOf, PROVIDERS } from '../support/api.js';
import { sql } from '../support/sql.js';
import { sharedAdmin } from './queries/fixture.js';

const VALUES = {
  string: ['1', '01', 'true', '2024-01-31', '1.5', '[1]', 'x', ''],
  integer: [0, 1, 2],
  number: [1, 1.5, -2],
  boolean: [true, false],
  date: ['2024-01-31', '1999-12-31'],
  datetime: ['2024-01-31T00:00:00Z', '2024-01-31T08:00:00.5Z'],
  array: [[1], []],
  any: [1, 'x', { a: 1 }],
};

const type = fc.constantFrom(...Object.keys(VALUES));
const pick = fc.nat(999);
const picks = fc.array(pick, { minLength: 8, maxLength: 8 });
const commands = fc.array(
  fc.oneof(
    { weight: 5, arbitrary: fc.record({ op: fc.constant('create'), picks }) },
    { weight: 2, arbitrary: fc.record({ op: fc.constantFrom('update', 'update', 'delete'), pick, picks }) },
    {
      weight: 5,
      arbitrary: fc.record({
        op: fc.constantFrom('add', 'rename', 'retype', 'retype', 'drop', 'unique', 'key'),
        pick,
        type,
        force: fc.boolean(),
      }),
    },
  ),
  { minLength: 30, maxLength: 30 },
);

const from = (list, index) => list[index % list.length];

function changed({ fields, primaryKey }, { op, pick, type }, step) {
  const target = from(fields.slice(1), pick);
  const replaced = (replacement) => ({
    fields: fields.flatMap((field) => (field === target ? replacement : field)),
    primaryKey,
  });
  if (op === 'add' || !target) {
    return {
      fields: [...fields, { name: `c${step}`, type, ...(pick % 2 && { default: VALUES[type][0] }) }],
      primaryKey,
    };
  }
  // A URL cannot tell the number 1 from the text in a key of type `any`.
  const makesAnyKey = op === 'key' ? target.type === 'any' : type === 'any' && primaryKey.includes(target.name);
  if (makesAnyKey) return { fields, primaryKey };
  if (op === 'key') return { fields, primaryKey: primaryKey.length > 1 ? ['id'] : ['id', target.name] };
  if (op === 'drop') return replaced([]);
  if (op === 'rename') return replaced({ ...target, name: `c${step}`, 'x-rename-from': target.name });
  if (op === 'retype') return replaced({ name: target.name, type, constraints: target.constraints });
  return replaced({ ...target, constraints: { unique: !target.constraints?.unique } });
}

/** The tenant's next command finds no write model, and makes one from the log. */
function forgetWriteModel({ slug }) {
  const tables = ['checkpoints', 'catalog', 'rows', 'claims', 'counters'];
  return sql(
    inject('varve').postgresUrl,
    tables.map((table) => `DELETE FROM varve_write.${table} WHERE tenant = '${slug}'`).join(';'),
  );
}

async function run(site, provider, steps) {
  let schema = {
    fields: [
      { name: 'id', type: 'integer' },
      { name: 'a', type: 'string' },
      { name: 'b', type: 'number' },
    ],
    primaryKey: ['id'],
  };
  const app = await createApp(site.admin, { things: schema }, provider);
  const rows = app.rows('things');
  const read = async (query?) => (await ok(rows.get('', query))).data;
  const pathOf = (row) =>
    `${schema.primaryKey.map((name) => encodeURIComponent(typeof row[name] === 'string' ? row[name] : JSON.stringify(row[name]))).join(',')}/`;
  const valuesOf = (picks) =>
    Object.fromEntries(
      schema.fields.slice(1).map(({ name, type }, n) => [name, from([...VALUES[type], null], from(picks, n))]),
    );
  const send = async (command, step) => {
    if (command.op === 'create') return rows.post('', { ...valuesOf(command.picks), id: step });
    if (command.picks) {
      const row = from(await read(), command.pick);
      return (
        row && (command.op === 'delete' ? rows.delete(pathOf(row)) : rows.patch(pathOf(row), valuesOf(command.picks)))
      );
    }
    const reply = await app
      .table('things')
      .patch('', { json_schema: changed(schema, command, step), allow_data_loss: command.force });
    if (reply.status === 200) schema = reply.data.json_schema;
    return reply;
  };

  const statuses: number[] = [];
  const positions: number[] = [];
  for (const [step, command] of steps.entries()) {
    const reply = await send(command, step);
    statuses.push(reply?.status ?? 0);
    if (reply?.status < 300 && step % 5 === 0) positions.push(positionOf(reply));
  }
  const state = async () => ({
    rows: await read(),
    past: await Promise.all(positions.map((as_of) => read({ as_of }))),
    histories: await Promise.all(
      (await read()).map(async (row) => (await ok(rows.get(`${pathOf(row)}history/`))).data.map(({ after }) => after)),
    ),
  });

  const live = await state();
  const uniques = schema.fields.filter(({ constraints }) => constraints?.unique);
  // An empty update answers from the write model, and a copy of a row meets its claims.
  const expectWriteModelToAgree = async () => {
    for (const row of live.rows) {
      expect((await ok(rows.patch(pathOf(row), {}))).data).toEqual(row);
      const clashes = uniques.some(({ name }) => row[name] !== null);
      expect((await ok(app.table('things').post('validate/', { ...row, id: 1000 }))).data.valid).toBe(!clashes);
    }
  };
  expect((await ok(site.admin.post('/api/audit/verify/', {}))).data.valid).toBe(true);
  await app.rebuild();
  expect(await state()).toEqual(live);
  await expectWriteModelToAgree();
  await forgetWriteModel(site);
  await expectWriteModelToAgree();
  return { statuses, live };
}

test('random commands and schema changes replay to the live state', async () => {
  const sites = await Promise.all(PROVIDERS.map(async () => createSite(await sharedAdmin())));
  const seen = new Set<number>();
  await fc.assert(
    fc.asyncProperty(commands, async (steps) => {
      const [first, ...others] = await Promise.all(PROVIDERS.map((provider, n) => run(sites[n], provider, steps)));
      for (const other of others) expect(other).toEqual(first);
      for (const status of first!.statuses) seen.add(status);
    }),
    { seed: 3, numRuns: 3, endOnFailure: true },
  );
  expect([...seen].filter((status) => ![0, 200, 201, 202, 204, 400, 409].includes(status))).toEqual([]);
  expect([...seen]).toEqual(expect.arrayContaining([200, 201, 409]));
});
