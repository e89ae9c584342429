import { beforeAll, expect, test } from 'vitest';
import { createApp, ok, PROVIDERS } from '../../support/api.js';
import { field, refersTo } from '../../support/descriptors.js';
import { queriesOn, sharedAdmin } from './fixture.js';

const PEOPLE = { fields: [field('id', 'integer'), field('name'), field('born', 'date')], primaryKey: 'born' };

async function crmOn(provider) {
  const crm = await createApp(await sharedAdmin(), { people: PEOPLE }, provider);
  await ok(
    crm.rows('people').post('', [
      { id: 1, name: 'Ada', born: '1990-01-02' },
      { id: 2, name: 'Bo', born: '1980-03-04' },
    ]),
  );
  return crm;
}

// The key is a date, which each provider holds in a way of its own.
test.each(PROVIDERS.map((provider, index) => [provider, PROVIDERS.at(index - 1)]))(
  'a %s table relates to a %s table of another app',
  async (provider, other) => {
    const crm = await crmOn(other);
    const gifts = {
      fields: [field('id', 'integer'), field('person_id', 'date'), field('cost', 'number')],
      primaryKey: 'id',
      foreignKeys: [refersTo('person_id', `${crm.slug}:people`, 'born')],
    };
    const shop = queriesOn(await createApp(await sharedAdmin(), { gifts }, provider));
    await ok(
      shop.app.rows('gifts').post('', [
        { person_id: '1980-03-04', cost: 1.1 },
        { person_id: '1990-01-02', cost: 5 },
        { person_id: '1980-03-04', cost: 2.2 },
      ]),
    );

    expect(await shop.rows('gifts', 'person.name=Ada&populate=person&fields=id,person.name')).toEqual([
      { id: 2, person: { name: 'Ada' } },
    ]);
    expect(await shop.ids('gifts', 'ordering=person.name')).toEqual([2, 1, 3]);
    expect(await shop.rows('gifts', '_group_by=person.name as name&_aggregate=sum(cost)')).toEqual([
      { name: 'Ada', sum_cost: 5 },
      { name: 'Bo', sum_cost: 3.3 },
    ]);
    const relation = `${shop.app.slug}:gifts`;
    const [bo] = await queriesOn(crm).rows('people', `${relation}.cost__lt=2&populate=${relation}`);
    expect(bo).toMatchObject({ name: 'Bo', [relation]: [{ id: 1 }, { id: 3 }] });
  },
);

let crm, shop;

beforeAll(async () => {
  [crm, shop] = [await crmOn('flat_table'), await createApp(await sharedAdmin(), { own: PEOPLE })];
});

const importReference = (body) =>
  shop.api.post('datatables/import-reference/', { app: crm.slug, table: 'people', ...body });

test.each([
  [{ name: 'own' }, 409],
  [{ table: 'none' }, 404],
  [{ app: 'none' }, 404],
  [{ name: 'a/b' }, 400],
])('a reference with %j is refused', async (body, status) => {
  expect((await importReference(body)).status).toBe(status);
});

test("a reference reads another app's table, through a rename and a rebuild, and writes nothing", async () => {
  const imported = await importReference({ name: 'contacts' });
  expect([imported.status, imported.data]).toMatchObject([201, { name: 'contacts', app: crm.slug, table: 'people' }]);
  await ok(crm.table('people').patch('', { name: 'persons' }));
  await shop.rebuild();
  expect(await queriesOn(shop).ids('contacts', 'name=Bo')).toEqual([2]);
  expect((await shop.rows('contacts').get('1990-01-02/')).data.name).toBe('Ada');
  expect((await shop.table('contacts').get('schema/')).data.fields).toHaveLength(3);

  const writes = [
    shop.rows('contacts').post('', { born: '2000-01-01' }),
    shop.rows('contacts').delete('1990-01-02/'),
    shop.table('contacts').delete(),
  ];
  for (const { status, body } of await Promise.all(writes)) {
    expect([status, body.message]).toEqual([403, expect.stringContaining('read-only')]);
  }
  expect((await shop.api.post('datatables/', { name: 'contacts', json_schema: PEOPLE })).status).toBe(409);

  expect((await shop.api.get('table-references/')).data).toMatchObject([{ name: 'contacts', table: 'persons' }]);
  await ok(shop.api.delete('table-references/contacts/'));
  expect((await shop.rows('contacts').get()).status).toBe(404);
});
