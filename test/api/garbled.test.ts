// Good requests with something broken in them are served or refused, and leave the read models whole.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { allow, createUser, tablePolicy } from '../support/access.js';
import { adminOf, queryString } from '../support/api.js';
import { furnishedSite } from '../support/furnished-site.js';
import { cases, garbledJson, garbledText } from '../support/garble.js';
import { exportPackage, importPackage, unzip, zipOf } from '../support/modules.js';

let admin, app;

beforeAll(async () => {
  ({ admin, app } = await furnishedSite(await adminOf(inject('varve'))));
});

afterAll(async () => {
  expect((await admin.post('/api/audit/verify/')).data).toMatchObject({ valid: true });
});

async function expectServedOrRefused(inputs, send) {
  const outcomes = new Set();
  for (const input of inputs) {
    const { status, text } = await send(input);
    expect
      .soft(status, `${JSON.stringify(input.change ?? input).slice(0, 500)}\n${text.slice(0, 500)}`)
      .toBeLessThan(500);
    outcomes.add(status < 300);
  }
  expect(outcomes.size).toBe(2);
}

test.each([
  ['filters', `{"or":[{"price__gte":1},{"not":{"details.n__in":[1,2]}}],"owner.name__ilike":"a%"}`],
  ['filters', `[{"operator":"or","value":[{"field":"name","operator":"contains","value":"x"}]}]`],
  ['_aggregate', `count(distinct name) as "a,b",sum(details.n),max(owner.name)`],
  ['_group_by', `name,owner.name as who,details.n`],
  ['_having', `count(*) >= 1,sum_price__lt=9`],
  ['search', `"thing 1" OR thing -two`],
])('the parameter %s', async (name, good) => {
  const more = name === '_having' ? { _group_by: 'name', _aggregate: 'sum(price)' } : {};
  await expectServedOrRefused([good, ...cases(garbledText(good), 60)], (text) =>
    app.rows('thing').get(queryString({ ...more, [name]: text })),
  );
});

test("a policy's condition, and the plan that it gives a user", async () => {
  const rows = (await createUser(admin, { attributes: { level: 1, names: ['Thing 1'] } })).in(app).rows('thing');
  const texts = garbledText(
    `R.attr.price > P.attr.level && !(R.attr.name in P.attr.names) || R.attr.details.n == 2`,
    `P.attr.names.exists(n, n != "") ? R.attr.name.startsWith("T") : R.attr["owner_id"] != null`,
  );
  await expectServedOrRefused(cases(texts, 60), async (expr) => {
    const saved = await app.api.post('policies/', tablePolicy('thing', [allow(['read'], expr)]));
    return saved.status < 300 ? rows.get() : saved;
  });
});

test("a package's entries and bytes", async () => {
  const { bytes } = await exportPackage(app);
  const files = await unzip(bytes);
  const entries = Object.entries(files).filter(([path]) => path.endsWith('.json'));
  const good = Object.fromEntries(entries.map(([path, content]) => [path, JSON.parse(content.toString())]));
  await expectServedOrRefused(cases(garbledJson(good), 25), async ({ json }) => {
    const changed = entries.map(([path]) => [path, json[path] === undefined ? '' : JSON.stringify(json[path])]);
    return importPackage(admin, await zipOf({ ...files, ...Object.fromEntries(changed) }), { dry_run: 'true' });
  });
  await expectServedOrRefused(cases(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), 25), ([at, byte]) =>
    importPackage(admin, Buffer.from(bytes).fill(byte, at, at + 1), { dry_run: 'true' }),
  );
});
