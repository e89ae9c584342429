// Two well-known uses of Cerbos, set up through the API: invoices across customers, and a list of things to do.
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { allowedOn, createRole, createUser } from '../../support/access.js';
import { adminOf, createApp, ok } from '../../support/api.js';

let admin;
beforeAll(async () => {
  admin = await adminOf(inject('varve'));
});

const postYaml = (app, yaml) => ok(app.api.with({ 'content-type': 'application/yaml' }).post('policies/', yaml));

describe('invoices, support staff and departments', () => {
  const derivedRole = (name, attribute) => `
apiVersion: api.cerbos.dev/v1
derivedRoles:
  name: ${name}
  definitions:
    - name: ${name}
      parentRoles: [user]
      condition: { match: { expr: R.attr.tenant in P.attr.${attribute}.tenant } }
`;
  const INVOICE = `
apiVersion: api.cerbos.dev/v1
resourcePolicy:
  version: default
  resource: invoice
  importDerivedRoles: [customer, support]
  rules:
    - { actions: [view], effect: EFFECT_ALLOW, derivedRoles: [customer, support] }
    - { actions: [send], effect: EFFECT_ALLOW, derivedRoles: [customer] }
---
apiVersion: api.cerbos.dev/v1
resourcePolicy:
  version: default
  resource: invoice
  scope: departmental
  importDerivedRoles: [customer]
  rules:
    - actions: [send, view]
      effect: EFFECT_DENY
      derivedRoles: [customer]
      condition: { match: { expr: '!(R.attr.department in P.attr.departments)' } }
`;
  let app;
  beforeAll(async () => {
    app = await createApp(admin);
    await postYaml(
      app,
      [INVOICE, derivedRole('customer', 'tenantAssignments'), derivedRole('support', 'supportAssignments')].join('---'),
    );
  });

  const customer = (tenant, departments?) => ({ tenantAssignments: { tenant: [tenant] }, departments });
  const supporter = (...tenant) => ({ supportAssignments: { tenant } });
  const abc = { attr: { tenant: 'abc' } };
  const hardware = (scope) => ({ scope, attr: { tenant: 'xyz', department: 'hardware' } });

  test.each([
    ["a customer, with their own company's invoice", customer('abc'), abc, ['view', 'send']],
    ["a customer, with another company's", customer('xyz'), abc, []],
    ['a customer in the same department', customer('xyz', ['hardware']), hardware('departmental'), ['view', 'send']],
    ['a customer in another department', customer('xyz', ['software']), hardware('departmental'), []],
    [
      'a customer in another department, in a scope below',
      customer('xyz', ['software']),
      hardware('departmental.eu'),
      [],
    ],
    ['a customer in no department', customer('xyz'), hardware('departmental'), []],
    [
      'a customer, in a scope without a policy',
      customer('xyz', ['hardware']),
      hardware('department'),
      ['view', 'send'],
    ],
    ['support, for a company assigned to them', supporter('abc'), abc, ['view']],
    ['support, for one of several', supporter('abc', 'xyz'), hardware('department'), ['view']],
    ['support, for another company', supporter('xyz'), abc, []],
    [
      'support who is known to be no customer',
      { ...supporter('xyz'), ...customer('none') },
      hardware('departmental'),
      ['view'],
    ],
  ])('%s', async (_title, attributes, invoice, allowed) => {
    const user = await createUser(admin, { attributes });
    expect(await allowedOn(user.in(app), { kind: 'invoice', id: 'INV-1001', ...invoice }, ['view', 'send'])).toEqual(
      allowed,
    );
  });

  test('the answer is bare, in the order asked, and always about the caller', async () => {
    const check = (await createUser(admin, { attributes: customer('abc') })).in(app).api.at('check/resources');
    const resources = ['xyz', 'abc'].map((tenant) => ({
      resource: { kind: 'invoice', id: tenant, attr: { tenant } },
      actions: ['view'],
    }));
    expect((await check.post('', { requestId: 'test', resources })).body).toEqual({
      requestId: 'test',
      request_id: 'test',
      cerbos_call_id: expect.any(String),
      results: [
        { resource: { id: 'xyz', kind: 'invoice', policy_version: 'default' }, actions: { view: 'EFFECT_DENY' } },
        { resource: { id: 'abc', kind: 'invoice', policy_version: 'default' }, actions: { view: 'EFFECT_ALLOW' } },
      ],
    });
    const asAnother = await check.post('', { resources, principal: { id: 'x', roles: ['admin'] } });
    expect([asAnother.status, asAnother.body.message]).toEqual([400, expect.stringContaining('runs as the caller')]);
  });
});

describe('things to do', () => {
  const policies = (resource, view) => `
apiVersion: api.cerbos.dev/v1
derived_roles:
  name: todo_derived_roles
  definitions:
    - { name: admin, parentRoles: [admin] }
    - { name: any_user, parentRoles: [user] }
    - name: user_that_owns_the_record
      parentRoles: [user]
      condition: { match: { expr: request.resource.attr.user == request.principal.id } }
---
apiVersion: api.cerbos.dev/v1
resourcePolicy:
  version: default
  resource: '${resource}'
  importDerivedRoles: [todo_derived_roles]
  rules:
    - { actions: ['*'], effect: EFFECT_ALLOW, roles: [admin] }
    - { actions: [create, ${view}, update], effect: EFFECT_ALLOW, derivedRoles: [user_that_owns_the_record] }
    - actions: [${view}]
      effect: EFFECT_ALLOW
      derivedRoles: [any_user]
      condition: { match: { expr: request.resource.attr.public == "true" } }
`;
  let app, one, two, boss, items;
  beforeAll(async () => {
    const fields = [{ name: 'id', type: 'integer' }, { name: 'user' }, { name: 'public' }];
    app = await createApp(admin, { todo: { fields, primaryKey: 'id' } });
    await postYaml(app, `${policies('todo', 'view')}---${policies('datatable:todo', 'read')}`);
    [one, two] = [await createUser(admin), await createUser(admin)];
    boss = await createUser(admin, { role_slugs: [await createRole(app, 'Admin')] });
    items = [one, one, one, two, one].map((user, at) => ({ id: at + 1, user: user.id, public: String(at === 4) }));
    await ok(app.rows('todo').post('', items));
  });

  test('as a custom kind', async () => {
    const may = (user, id) =>
      allowedOn(user.in(app), { kind: 'todo', id, attr: items[id - 1] }, ['view', 'create', 'update', 'delete']);
    expect(await may(two, 4)).toEqual(['view', 'create', 'update']);
    expect(await may(two, 5)).toEqual(['view']);
    expect(await may(two, 3)).toEqual([]);
    expect(await may(boss, 3)).toEqual(['view', 'create', 'update', 'delete']);
  });

  test('as a table', async () => {
    const [mine, all] = [two.in(app).rows('todo'), boss.in(app).rows('todo')];
    expect((await mine.get()).data.map(({ id }) => id)).toEqual([4, 5]);
    const replies = [
      mine.get('3/'),
      mine.patch('4/', {}),
      mine.patch('5/', {}),
      mine.delete('4/'),
      mine.post('', { user: one.id }),
    ];
    expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([404, 200, 403, 403, 403]);
    expect((await mine.post('', { user: two.id })).status).toBe(201);
    expect([(await all.patch('3/', {})).status, (await all.delete('4/')).status]).toEqual([200, 204]);
  });
});
