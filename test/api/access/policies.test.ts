import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import {
  allow,
  allowedOn,
  createRole,
  createSite,
  createUser,
  deny,
  savePolicy,
  tablePolicy,
} from '../../support/access.js';
import { adminOf, appAt, createApp, ok } from '../../support/api.js';

const fields = (...names) => [
  { name: 'id', type: 'integer' },
  ...names.map((name) => (typeof name === 'string' ? { name, type: 'string' } : name)),
];
const NOTES = {
  fields: fields('owner', 'body', { name: 'ssn', type: 'string', 'x-personal': true }),
  primaryKey: 'id',
};
const OWN = 'R.attr.owner == P.id';
const ownerRole = (expr = OWN) => ({
  policy_type: 'derived_role',
  name: 'owners',
  definitions: [{ name: 'owner', parent_roles: ['user'], condition: { match: { expr } } }],
});
const forOwners = (table) =>
  tablePolicy(table, [{ actions: ['read'], effect: 'EFFECT_ALLOW', derived_roles: ['owner'] }], {
    import_derived_roles: ['owners'],
  });

let admin, ann;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
  ann = await createUser(admin);
});

/** In each table row 1 is Ann's, and row 2 is not. */
async function appWithNotes(...tables) {
  const app = await createApp(admin, Object.fromEntries(tables.map((name) => [name, NOTES])));
  for (const name of tables) await ok(app.rows(name).post('', [{ owner: ann.id }, { owner: 'another' }]));
  return app;
}

async function seenBy(user, app, table = 'notes') {
  const { status, data } = await user.in(app).rows(table).get();
  return data?.map(({ id }) => id) ?? status;
}

describe('managing policies', () => {
  test('a policy is created, replaced whole, disabled and deleted, each at once', async () => {
    const app = await appWithNotes('notes');
    const created = await app.api.post('policies/', tablePolicy('notes', [allow(['read'])]));
    expect([created.status, created.data.id]).toEqual([201, 'datatable:notes:default']);
    expect(await seenBy(ann, app)).toEqual([1, 2]);

    const replaced = await app.api.post('policies/', { ...created.data, rules: [allow(['read'], OWN)] });
    expect(replaced.status).toBe(200);
    expect(await seenBy(ann, app)).toEqual([1]);
    const policy = app.api.at('policies/datatable:notes:default/');
    expect((await policy.get()).data).toMatchObject(tablePolicy('notes', [allow(['read'], OWN)]));
    expect((await app.api.get('policies/', { name_regexp: '^datatable:no' })).body.total).toBe(1);
    expect((await app.api.get('policies/', { name_regexp: 'other' })).body.total).toBe(0);

    await ok(policy.patch('', { disabled: true }));
    expect(await seenBy(ann, app)).toBe(403);
    expect((await app.api.get('policies/')).body.total).toBe(0);
    expect((await app.api.get('policies/', { include_disabled: true })).body.total).toBe(1);
    await ok(policy.patch('', { disabled: false }));
    expect(await seenBy(ann, app)).toEqual([1]);

    await ok(policy.delete());
    expect([await seenBy(ann, app), (await policy.get()).status]).toEqual([403, 404]);
  });

  test('a repeat gets the first answer, even after the policy has gone', async () => {
    const app = await appWithNotes('notes');
    const save = () =>
      app.api.with({ 'idempotency-key': app.slug }).post('policies/', tablePolicy('notes', [allow(['read'])]));
    const first = await save();
    await ok(app.api.delete('policies/?id=datatable:notes'));
    expect((await save()).data).toMatchObject({ id: first.data.id, rules: first.data.rules });
    expect(await seenBy(ann, app)).toBe(403);
  });

  describe('a bad policy is a 400 that says why, and the old one stays in force', () => {
    let app;
    beforeAll(async () => {
      app = await appWithNotes('notes');
      await savePolicy(app, [ownerRole(), forOwners('notes')]);
    });
    const when = (expr, more?) => tablePolicy('notes', [allow(['read'], expr)], more);

    test.each([
      ['invalid expression', when('R.attr.owner ==')],
      ["undeclared reference to 'nothing'", when('nothing(P.id)')],
      ['no matching overload', when('P.id')],
      ['invalid matches argument', when('P.id.matches("(")')],
      ['undeclared reference', { ...ownerRole('oops == 1'), name: 'unused' }],
      ['compare it with null', when('has(R.attr.owner)')],
      ['cannot become a filter', when('R.attr.owner.matches("^a")')],
      ['cannot become a filter', when('R.attr.id + 1 > 2')],
      ['cannot become a filter', ownerRole('size(R.attr.owner) > 2')],
      ["has no field 'onwer'", when('R.attr.onwer == P.id')],
      ["has no field 'salary'", tablePolicy('notes', [allow(['read:salary'])])],
      ['is personal', when('R.attr.ssn == "1"')],
      ['beyond 2^53', when('R.attr.id == 9007199254740993')],
      ['is not available', when('request.auxData.jwt.sub == P.id')],
      ['in terms of itself', when('V.a', { variables: { a: 'V.b', b: 'V.a' } })],
      ['invalid expression', when('true', { variables: { unused: '1 +' } })],
      ['nested', when(`${'!'.repeat(100_000)}true`)],
      ['too long', when('P.id in C.many', { constants: { many: Array(200_000).fill(1) } })],
      ['more than 100 deep', when(`R.attr.id == 0${' + 1'.repeat(101)}`)],
      ['cannot be converted', tablePolicy('notes', [deny(['read'], 'R.attr.id > int("x" + "y")')])],
      ['cannot be converted', when('P.id.matches(dyn("("))')],
      ["has no table 'nothing'", tablePolicy('nothing', [])],
      ['missing or disabled', { ...forOwners('notes'), import_derived_roles: ['nobody'] }],
      ['missing or disabled', { ...ownerRole(), disabled: true }],
      ["no import defines the derived role 'owner'", { ...forOwners('notes'), import_derived_roles: [] }],
      ['needs roles', tablePolicy('notes', [allow(['read'], undefined, [])])],
      ['is a pattern', tablePolicy('notes', [deny(['read'], undefined, ['ad*'])])],
      ['is not an action', tablePolicy('notes', [deny(['re*'])])],
      ["'rules.0.conditon': unknown key", tablePolicy('notes', [{ ...allow(['read']), conditon: {} }])],
      ["must be 'default'", { resourcePolicy: { resource: 'datatable:notes', version: 'v2', rules: [] } }],
      ["there is no user 'nobody'", { policy_type: 'principal', name: 'nobody', rules: [] }],
      ['needs policy_type', { rules: [] }],
      ['not valid YAML', 'rules: [unclosed'],
      ['not valid JSON', '{"rules":'],
    ])('%s (%#)', async (message, policy) => {
      const { status, body } = await app.api.post('policies/', policy);
      expect([status, body.message]).toEqual([400, expect.stringContaining(message)]);
      expect(await seenBy(ann, app)).toEqual([1]);
    });

    test('derived roles that are in use cannot be deleted', async () => {
      const { status, body } = await app.api.delete('policies/derived_role:owners:default/');
      expect([status, body.message]).toEqual([409, expect.stringContaining('datatable:notes')]);
    });
  });

  test('a likely slip is saved with a warning', async () => {
    const app = await appWithNotes('notes');
    const { data } = await savePolicy(app, tablePolicy('notes', [deny(['write', 'read:body'], undefined, ['Intren'])]));
    expect(data.warnings).toEqual([
      expect.stringContaining("no role 'Intren'"),
      expect.stringContaining("'write' has no effect"),
      expect.stringContaining('x-restricted'),
    ]);
  });

  test('variables and constants are filled in', async () => {
    const app = await appWithNotes('notes');
    const condition = { match: { all: { of: [{ expr: 'V.low' }, { none: { of: [{ expr: 'variables.own' }] } }] } } };
    await savePolicy(app, {
      resourcePolicy: {
        resource: 'datatable:notes',
        constants: { local: { limits: { most: 2 } } },
        variables: { local: { own: OWN, low: 'R.attr.id <= C.limits.most' } },
        rules: [{ ...allow(['read']), condition }],
      },
    });
    expect(await seenBy(ann, app)).toEqual([2]);
  });
});

test('a rule for every secret can tell them apart by R.id, and its answers follow the policy', async () => {
  const app = await createApp(admin);
  for (const key of ['OPEN', 'SHUT'])
    await ok(admin.post('/api/secrets/', { key, value: 'x', secret_type: 'api-key', app: app.slug }));
  const statusesUnder = async (expr) => {
    await savePolicy(app, {
      policy_type: 'resource',
      name: 'secret:*',
      rules: [allow(['read']), deny(['read'], expr)],
    });
    return Promise.all(
      ['OPEN', 'SHUT'].map(async (key) => (await ann.api.get(`/api/secrets/${key}/`, { app: app.slug })).status),
    );
  };
  expect(await statusesUnder('R.id == "SHUT"')).toEqual([200, 403]);
  expect(await statusesUnder('R.id != "SHUT"')).toEqual([403, 200]);
});

describe('roles in policies', () => {
  let app, slugs;
  const holding = (...names) => createUser(admin, { role_slugs: names.map((name) => slugs[name]) });
  const may = (user, kind = 'datatable:notes') =>
    allowedOn(user.in(app), { kind }, ['read', 'create', 'update', 'delete']);

  beforeAll(async () => {
    app = await appWithNotes('notes', 'drafts');
    const manager = await createRole(app, 'Sales Manager');
    slugs = { manager, editor: await createRole(app, 'Editor', manager) };
    for (const name of ['intern', 'auditor', 'chief']) slugs[name] = await createRole(app, name);
    slugs.foreign = await createRole(await createApp(admin), 'Editor');
    await savePolicy(app, [
      tablePolicy('notes', [
        allow(['update'], undefined, ['EDITOR']),
        allow(['delete'], undefined, [manager]),
        deny(['update'], undefined, ['intern']),
      ]),
      { policy_type: 'role', name: 'auditor', rules: [{ resource: 'datatable:*', allow_actions: ['read'] }] },
      {
        rolePolicy: {
          role: 'chief',
          parentRoles: ['auditor', 'sales manager'],
          rules: [{ resource: 'storage:logos', allowActions: ['create'] }],
        },
      },
    ]);
  });

  test('a role gives its descendants, and not its ancestors', async () => {
    expect(await may(await holding('manager'))).toEqual(['update', 'delete']);
    expect(await may(await holding('editor'))).toEqual(['update']);
  });

  test("another app's role of the same name gives nothing", async () => {
    expect(await may(await holding('foreign'))).toEqual([]);
  });

  test('a DENY on one role beats an ALLOW on another', async () => {
    expect(await may(await holding('manager', 'intern'))).toEqual(['delete']);
  });

  test('a role policy grants by itself, and gains the rights of its parent roles', async () => {
    const [auditor, chief] = [await holding('auditor'), await holding('chief')];
    expect(await seenBy(auditor, app, 'drafts')).toEqual([1, 2]);
    expect(await may(auditor, 'bucket:logos')).toEqual([]);
    expect(await may(chief)).toEqual(['read', 'update', 'delete']);
    expect(await may(chief, 'bucket:logos')).toEqual(['create']);
  });

  test('a principal policy speaks of one user, whatever they are called later', async () => {
    const [one, other] = [await holding('auditor'), await holding('auditor')];
    const actions = [
      { action: 'read', effect: 'EFFECT_DENY' },
      { action: 'create', effect: 'EFFECT_ALLOW' },
    ];
    await savePolicy(app, {
      principalPolicy: { principal: one.username, rules: [{ resource: 'datatable:notes', actions }] },
    });
    await ok(admin.put(`/api/users/${one.username}/`, { username: `${one.username}-new` }));
    expect([await may(one), await may(other)]).toEqual([['create'], ['read']]);
    expect((await app.api.get('policies/', { policy_type: 'principal' })).data[0].name).toBe(`${one.username}-new`);
  });

  test('a right ends with its membership, whether that is revoked or expires', async () => {
    const user = await holding('auditor');
    const roles = admin.at(`/api/users/${user.username}/roles/`);
    expect(await seenBy(user, app)).toEqual([1, 2]);
    await ok(roles.delete('', { role_slugs: [slugs.auditor] }));
    expect(await seenBy(user, app)).toBe(403);

    const end = Date.now() + 3000;
    await ok(roles.post('', { role_slugs: [slugs.auditor], expires_at: new Date(end).toISOString() }));
    expect(await seenBy(user, app)).toEqual([1, 2]);
    await sleep(end - Date.now() + 5);
    expect(await seenBy(user, app)).toBe(403);
    expect((await roles.get()).data.app_roles).toEqual([]);
    expect((await roles.get('', { include_expired: true })).data.app_roles).toMatchObject([{ slug: slugs.auditor }]);
  });
});

describe('when a table changes', () => {
  const reshape = (app, table, ...names) =>
    app.table(table).patch('?allow_data_loss=true', { json_schema: { fields: fields(...names), primaryKey: 'id' } });
  const renamed = (name, from, more = {}) => ({ name, type: 'string', 'x-rename-from': from, ...more });

  test('its policy follows a rename, and a new table under the old name has none', async () => {
    const app = await appWithNotes('notes');
    await savePolicy(app, tablePolicy('notes', [allow(['read'], OWN)]));
    await ok(app.table('notes').patch('', { name: 'memos' }));
    await ok(app.api.post('datatables/', { name: 'notes', json_schema: NOTES }));
    expect([await seenBy(ann, app, 'memos'), await seenBy(ann, app, 'notes')]).toEqual([[1], 403]);
    expect((await app.api.get('policies/')).data).toMatchObject([{ id: 'datatable:memos:default', name: 'memos' }]);
    await ok(app.table('memos').delete());
    expect((await app.api.get('policies/')).data).toEqual([]);
    await ok(app.table('memos').post('restore/'));
    expect(await seenBy(ann, app, 'memos')).toEqual([1]);
  });

  test('its policy follows two fields that swap their names', async () => {
    const app = await appWithNotes('notes');
    await savePolicy(app, tablePolicy('notes', [allow(['read'], OWN)]));
    await ok(reshape(app, 'notes', renamed('body', 'owner'), renamed('owner', 'body')));
    expect(await seenBy(ann, app)).toEqual([1]);
    expect((await app.api.get('policies/')).data[0].rules).toEqual([allow(['read'], 'R.attr.body == P.id')]);
  });

  test('derived roles that were disabled while their table was deleted grant nothing once it is back', async () => {
    const app = await appWithNotes('notes');
    await savePolicy(app, [ownerRole(), forOwners('notes')]);
    await ok(app.table('notes').delete());
    await ok(app.api.patch('policies/derived_role:owners/', { disabled: true }));
    await ok(app.table('notes').post('restore/'));
    expect((await ann.in(app).rows('notes').get()).status).toBe(403);
    await ok(app.api.patch('policies/derived_role:owners/', { disabled: false }));
    expect((await ann.in(app).rows('notes').get()).data).toMatchObject([{ id: 1 }]);
  });

  test("a DENY on a deleted table outlasts its policy's being disabled and enabled", async () => {
    const app = await appWithNotes('notes');
    const rules = [{ resource: 'datatable:notes', actions: ['read'], effect: 'EFFECT_DENY' }];
    await savePolicy(app, [
      tablePolicy('notes', [allow(['read'])]),
      { policy_type: 'principal', name: ann.username, rules },
    ]);
    await ok(app.table('notes').delete());
    for (const disabled of [true, false]) await ok(app.api.patch(`policies/principal:${ann.username}/`, { disabled }));
    await ok(app.table('notes').post('restore/'));
    expect((await ann.in(app).rows('notes').get()).status).toBe(403);
  });

  test('derived roles follow a field that is renamed in only one of their tables', async () => {
    const app = await appWithNotes('notes', 'drafts');
    await savePolicy(app, [ownerRole(), forOwners('notes'), forOwners('drafts')]);
    await ok(reshape(app, 'drafts', renamed('written by', 'owner')));
    const { data } = await app.api.get('policies/derived_role:owners/');
    expect(data.field_aliases).toEqual({ drafts: { owner: 'written by' } });
    await savePolicy(app, data);
    expect([await seenBy(ann, app, 'notes'), await seenBy(ann, app, 'drafts')]).toEqual([[1], [1]]);
  });

  test('a field that a policy uses cannot be dropped, retyped or made personal', async () => {
    const app = await appWithNotes('notes');
    await savePolicy(app, [ownerRole(), forOwners('notes')]);
    for (const [harm, ...kept] of [
      ['dropped', 'body'],
      ['given another type', { name: 'owner', type: 'any' }],
      ['made personal', { name: 'owner', type: 'string', 'x-personal': true }],
    ]) {
      const { status, body } = await reshape(app, 'notes', ...kept);
      expect([status, body.message]).toEqual([
        409,
        expect.stringContaining(`cannot be ${harm as string} while the policy 'derived_role:owners`),
      ]);
    }
    await ok(reshape(app, 'notes', 'owner'));
  });
});

test("one tenant's policies never reach another, even under the same names", async () => {
  const sites = await Promise.all([createSite(admin), createSite(admin)]);
  const verdicts = [];
  for (const [index, site] of sites.entries()) {
    await ok(site.admin.post('/api/apps/', { name: 'shop' }));
    const app = appAt(site.admin, 'shop');
    const rules = [allow([index === 0 ? 'open' : 'close'])];
    await savePolicy(
      app,
      ['a-b', 'a_b'].slice(index).map((name) => ({ policy_type: 'resource', name, rules })),
    );
    const user = (await createUser(site.admin, { username: 'sam' })).in(app);
    verdicts.push(() => Promise.all(['a-b', 'a_b'].map((kind) => allowedOn(user, { kind }, ['open', 'close']))));
  }
  expect(await Promise.all(verdicts.map((ask) => ask()))).toEqual([
    [['open'], ['open']],
    [[], ['close']],
  ]);
});
