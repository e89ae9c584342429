// The write model saves small writes together, so a decision reads partly from memory and partly from its tables.
import fc from 'fast-check';
import { expect, inject, test } from 'vitest';
import { createSite } from '../support/access.js';
import { adminOf, createApp, ok, type Reply } from '../support/api.js';

const things = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'code', type: 'integer', constraints: { unique: true } },
    { name: 'parent', type: 'integer' },
  ],
  primaryKey: ['id'],
  foreignKeys: [{ fields: ['parent'], reference: { resource: '', fields: ['id'] } }],
};

const small = fc.integer({ min: 1, max: 8 });
const step = fc.record({
  op: fc.constantFrom('create', 'create', 'update', 'update', 'delete', 'repeat'),
  id: small,
  code: small,
  parent: fc.option(small, { freq: 2 }),
});

test('each of a long run of writes is decided on all those before it', async () => {
  const { admin } = await createSite(await adminOf(inject('varve')));
  const rows = (await createApp(admin, { things })).rows('things');
  const model = new Map();
  const others = (id) => [...model.values()].filter((row) => row.id !== id);
  const fits = ({ id, code, parent }) =>
    !others(id).some((row) => row.code === code) && (parent === null || parent === id || model.has(parent));
  const isReferred = (id) => others(id).some(({ parent }) => parent === id);
  const accepted: { send: () => Promise<Reply>; text: string }[] = [];

  for (const [index, { op, ...row }] of fc.sample(fc.noBias(step), { seed: 1, numRuns: 1200 }).entries()) {
    const { id } = row;
    if (op === 'repeat') {
      const earlier = accepted.at(-id * row.code);
      if (earlier) expect((await earlier.send()).text).toBe(earlier.text);
      continue;
    }
    const keyed = rows.with({ 'idempotency-key': `write-${index}` });
    // Seldom, because a delete by filter saves everything first.
    const byFilter = op === 'delete' && index % 40 === 0;
    const [send, status] = {
      create: [() => keyed.post('', row), !model.has(id) && fits(row) ? 201 : 409],
      update: [() => keyed.patch(`${id}/`, row), !model.has(id) ? 404 : fits(row) ? 200 : 409],
      delete: byFilter
        ? [() => keyed.delete(`?filter={"id":${id}}`), isReferred(id) ? 409 : 200]
        : [() => keyed.delete(`${id}/`), !model.has(id) ? 404 : isReferred(id) ? 409 : 204],
    }[op];
    const reply = await send();
    expect([index, op, reply.status]).toEqual([index, op, status]);
    if (status >= 400) continue;
    if (byFilter) expect(reply.body.deleted_count).toBe(Number(model.has(id)));
    if (op === 'delete') model.delete(id);
    else model.set(id, row);
    accepted.push({ send, text: reply.text });
  }
  expect(accepted.length).toBeGreaterThan(200);
  expect((await ok(rows.get())).data).toEqual([...model.values()].sort((one, other) => one.id - other.id));
});
