import { beforeAll, expect, inject, test } from 'vitest';
import { allow, createUser, savePolicy, tablePolicy } from '../support/access.js';
import { adminOf, createApp, ok, positionOf, type Api } from '../support/api.js';
import { follow } from '../support/feed.js';

let admin: Api;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const notes = {
  fields: [
    { name: 'id', type: 'integer' },
    { name: 'text', type: 'string' },
    { name: 'owner', type: 'string' },
    { name: 'pin', type: 'string', 'x-restricted': true },
  ],
  primaryKey: ['id'],
};
const summary = (messages) =>
  messages.flatMap(({ changes }) =>
    changes.map(({ id, operation, before, after }) => [id, operation, before?.text, after?.text]),
  );

test('the feed gives each commit once, from now, from a position, or from Last-Event-ID', async () => {
  const app = await createApp(admin, { notes, others: notes });
  const rows = app.rows('notes');
  const first = await rows.post('', { text: 'a\n\nid: 0' });
  const live = await follow(app.api, 'changes/?tables=notes');
  expect(live.response.headers.get('content-type')).toBe('text/event-stream');
  await ok(app.rows('others').post('', { text: 'other' }));
  const later = [
    await rows.patch('1/', { text: 'b' }),
    await rows.post('', [{ text: 'c' }, { text: 'd' }]),
    await rows.delete('1/'),
  ];

  await expect.poll(() => live.ids).toEqual(later.map(positionOf));
  expect(summary(live.messages)).toEqual([
    ['1', 'update', 'a\n\nid: 0', 'b'],
    ['2', 'create', undefined, 'c'],
    ['3', 'create', undefined, 'd'],
    ['1', 'delete', 'b', undefined],
  ]);
  expect(live.messages[0]).toMatchObject({
    position: live.ids[0],
    actor_username: 'admin',
    changes: [{ table: 'notes', version: 2 }],
  });

  const resumed = await follow(app.api.with({ 'last-event-id': String(live.ids[0]) }), 'changes/?tables=notes&after=0');
  const whole = await follow(app.api, 'changes/?after=0');
  await expect.poll(() => resumed.messages).toEqual(live.messages.slice(1));
  await expect.poll(() => [whole.ids.length, whole.ids[0]]).toEqual([5, positionOf(first)]);
});

test('a reader that keeps reconnecting amid writes misses and repeats nothing', async () => {
  const app = await createApp(admin, { notes });
  const writes = Promise.all(
    [0, 1, 2].map(async () => {
      const positions = [];
      for (let n = 0; n < 80; n++) positions.push(positionOf(await ok(app.rows('notes').post('', {}))));
      return positions;
    }),
  );
  const seen: number[] = [];
  while (seen.length < 240) {
    const feed = await follow(app.api.with({ 'last-event-id': String(seen.at(-1) ?? 0) }), 'changes/');
    await expect.poll(() => feed.ids.length, { interval: 5 }).toBeGreaterThan(0);
    feed.close();
    seen.push(...feed.ids.slice(0, 30));
  }
  expect(seen).toEqual((await writes).flat().sort((left, right) => left - right));
});

test('the feed, history and the past reveal nothing of a row or a field that the reader may not see', async () => {
  const [app, bob] = [await createApp(admin, { notes }), await createUser(admin)];
  const [rows, bobs] = [app.rows('notes'), bob.in(app)];
  expect((await bobs.api.get('changes/')).status).toBe(403);
  await savePolicy(app, tablePolicy('notes', [allow(['read', 'history'], 'R.attr.owner == P.id')]));
  const feed = await follow(bobs.api, 'changes/');
  const then = positionOf(await rows.post('', [{ text: 'secret' }, { text: 'secret' }]));
  await ok(rows.patch('2/', { text: 'shared', owner: bob.id, pin: 'secret' }));
  await ok(rows.patch('2/', { text: 'secret', owner: null }));
  await ok(rows.delete('1/'));
  await ok(rows.post('', { text: 'last', owner: bob.id }));

  await expect
    .poll(() => summary(feed.messages))
    .toEqual([
      ['2', 'update', undefined, 'shared'],
      ['2', 'update', 'shared', undefined],
      ['3', 'create', undefined, 'last'],
    ]);
  const answers = await Promise.all(
    ['1/history/', `1/?as_of=${then}`, '2/history/', '?include_deleted=true'].map((path) =>
      bobs.rows('notes').get(path),
    ),
  );
  expect(answers.map(({ status }) => status)).toEqual([404, 404, 200, 200]);
  expect(JSON.stringify([feed.messages, answers.map(({ text }) => text)])).not.toContain('secret');

  await ok(admin.put(`/api/users/${bob.username}/`, { is_active: false }));
  await ok(rows.patch('3/', { text: 'after' }));
  await expect.poll(() => feed.ended).toBe(true);
  expect(feed.messages).toHaveLength(3);
});

test('without the action history, the feed shows no past version', async () => {
  const [app, bob] = [await createApp(admin, { notes }), await createUser(admin)];
  await savePolicy(app, tablePolicy('notes', [allow(['read'])]));
  await ok(app.rows('notes').post('', [{ text: 'old' }, { text: 'gone' }]));
  await ok(app.rows('notes').patch('1/', { text: 'new' }));
  await ok(app.rows('notes').delete('2/'));
  const feed = await follow(bob.in(app).api, 'changes/?after=0');
  await expect
    .poll(() => summary(feed.messages))
    .toEqual([
      ['1', 'update', undefined, 'new'],
      ['2', 'delete', undefined, undefined],
    ]);
});

test.each([
  ['after=999999999999', 400],
  ['after=x', 400],
  ['tables=absent', 404],
])('a feed with %s is refused', async (query, status) => {
  expect((await (await createApp(admin, { notes })).api.get(`changes/?${query}`)).status).toBe(status);
});
