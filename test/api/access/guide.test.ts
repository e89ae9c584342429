import { readFileSync } from 'node:fs';
import { expect, inject, test } from 'vitest';
import { createSite } from '../../support/access.js';
import { adminOf, appAt, logIn, ok } from '../../support/api.js';

const GUIDE = readFileSync(new URL('../../../docs/policies.md', import.meta.url), 'utf8');

test('the guide to policies does what it says', async () => {
  const { admin, url } = await createSite(await adminOf(inject('varve')));
  for (const [, method, path, body] of GUIDE.matchAll(/```http\n(\w+) (\S+)\n\n(.*?)```/gs))
    await ok(admin.send(method, path, body));
  const [ann, max] = await Promise.all(['ann', 'max'].map((name) => logIn(url, name, 'change me soon')));
  const owner = (await ann.get('/api/users/me/')).data.id;
  const [asAdmin, asAnn, asMax] = [admin, ann, max].map((caller) => appAt(caller, 'office').rows('expenses'));
  await ok(asAdmin.post('', [{ department: 'sales' }, { department: 'legal' }]));

  const statuses = async (request) => [(await request(asAnn)).status, (await request(asMax)).status];
  expect(await statuses((rows) => rows.post('', { owner, department: 'sales' }))).toEqual([201, 403]);
  expect(await statuses((rows) => rows.patch('3/', { amount: 5 }))).toEqual([200, 403]);
  expect(await statuses((rows) => rows.patch('3/', { owner: null }))).toEqual([403, 403]);
  expect(await statuses((rows) => rows.get('2/'))).toEqual([404, 404]);
  expect([(await asAnn.get()).data, (await asMax.get()).data]).toMatchObject([[{ id: 3 }], [{ id: 1 }, { id: 3 }]]);

  await ok(admin.post('/api/apps/office/policies/', /```yaml\n(.*?)```/s.exec(GUIDE)[1]));
  expect([(await asAnn.get()).body.total, (await asMax.get()).body.total]).toEqual([1, 0]);
});
