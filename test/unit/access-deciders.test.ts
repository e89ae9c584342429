import { describe, expect, test } from 'vitest';
import { CatalogDraft } from '../../command-service/catalog-draft.js';
import { savePolicies } from '../../command-service/policies/deciders.js';
import { createSiteRole, deleteRole, importRoles } from '../../command-service/roles/deciders.js';
import { assign } from '../../command-service/roles/memberships.js';
import { createUser, updateUser } from '../../command-service/users/deciders.js';
import { exportRoles } from '../../contracts/access/present-roles.js';
import { findRoleByName } from '../../contracts/access/roles.js';
import { APPS, findTable } from '../../contracts/catalog/entries.js';
import { principalFor } from '../../contracts/identity/principal.js';
import { USERS } from '../../contracts/identity/users.js';
import { readPolicy } from '../../policies/forms.js';
import { exportPolicies } from '../../policies/portable.js';
import { guardSchemaChange } from '../../policies/schema-change.js';
import { allow, tablePolicy } from '../support/access.js';
import { contextOf } from '../support/deciding.js';
import { catalogOf } from '../support/schemas.js';

const START = catalogOf({ notes: { fields: [{ name: 'owner', type: 'string' }] } });
const APP = START.require(APPS, 1);
const ROLES = [
  { name: 'Manager', description: 'Runs it', parent_name: null },
  { name: 'Editor', description: '', parent_name: 'Manager' },
  { name: 'Reviewer', description: '', parent_name: 'Editor' },
];
const LATER = '2999-01-01T00:00:00.000Z';

/** The catalog after these steps, each a command of its own. */
function given(...steps) {
  return steps.reduce((catalog, step) => {
    const draft = new CatalogDraft(contextOf(catalog, []));
    step(draft);
    return draft.catalog;
  }, START);
}

function eventsOf(catalog, step) {
  const draft = new CatalogDraft(contextOf(catalog, []));
  step(draft);
  return draft.events;
}

const event = (type, data) => ({ type, v: 1, ...data });
const role = ({ catalog }, name) => findRoleByName(catalog, 1, name);
const withRoles = (draft) => importRoles(draft, APP, ROLES);
const withAnn = (draft) =>
  draft.record(...createUser(draft.context, 'u1', { username: 'ann', email: 'a@x.test' }, null));
const annAs = (name, expiresAt?) => (draft) =>
  draft.record(...assign(draft.context, [role(draft, name)], [{ id: 'u1' }], expiresAt));

describe('roles', () => {
  test('a deletion first moves children, and takes the role from bundles and members', () => {
    const bundle = (draft) => createSiteRole(draft, { name: 'Team', role_slugs: [role(draft, 'Editor').slug] });
    const catalog = given(withRoles, bundle, withAnn, annAs('Editor'));
    expect(eventsOf(catalog, (draft) => deleteRole(draft, role(draft, 'Editor'), false))).toStrictEqual([
      event('AppRoleUpdated', { app: 1, role: 3, description: '', parent: 1 }),
      event('SiteRoleUpdated', { role: 4, name: 'Team', description: '', includes: [] }),
      event('RoleRevoked', { role: 2, user: 'u1' }),
      event('RoleDeleted', { app: 1, role: 2 }),
    ]);
  });

  test('an import takes any order, repeats as nothing, and can turn a hierarchy upside down', () => {
    const catalog = given((draft) => importRoles(draft, APP, ROLES.toReversed()));
    expect(exportRoles(catalog, APP)).toEqual(ROLES);
    expect(eventsOf(catalog, withRoles)).toEqual([]);
    const inverted = [{ name: 'Manager', parent_name: 'Editor' }, { name: 'Editor' }];
    const after = given(withRoles, (draft) => importRoles(draft, APP, inverted));
    expect(exportRoles(after, APP).map(({ parent_name }) => parent_name)).toEqual([null, 'Editor', 'Editor']);
    const circle = [{ name: 'Manager', parent_name: 'Reviewer' }];
    expect(() => given(withRoles, (draft) => importRoles(draft, APP, circle))).toThrow('its own ancestor');
  });

  test('a membership that is held is skipped, and one that has expired is renewed', () => {
    const catalog = given(withRoles, withAnn, annAs('Editor', LATER));
    const assignAt = (time) => assign({ catalog, time }, [role({ catalog }, 'Editor')], [{ id: 'u1' }]);
    expect(assignAt('2998-01-01T00:00:00.000Z')).toEqual([]);
    expect(assignAt(LATER)).toStrictEqual([
      event('RoleAssigned', { role: 2, user: 'u1', expiresAt: null, assignedBy: 'system' }),
    ]);
  });

  test('a principal keeps its identity until a membership expires', () => {
    const catalog = given(withRoles, withAnn, annAs('Editor', LATER));
    const at = (now) => principalFor(catalog, { kind: 'outside', login: 'ANN' }, now);
    const principal = at(0);
    expect(principal.roles.map(({ role }) => role.name)).toEqual(['Editor', 'Reviewer']);
    expect(at(Date.parse(LATER) - 1)).toBe(principal);
    expect(at(Date.parse(LATER)).roles).toEqual([]);
  });
});

test("a user's event holds only what changed, all of it to be sealed", () => {
  const catalog = given(withAnn);
  const update = (details) => updateUser(contextOf(catalog, []), catalog.require(USERS, 'u1'), details);
  expect(update({ username: 'ann', is_active: true })).toEqual([]);
  expect(update({ username: 'ann', last_name: 'Lee', is_staff: true })).toStrictEqual([
    event('UserUpdated', {
      user: 'u1',
      values: { lastName: 'Lee' },
      personal: { subject: 'user:u1', fields: ['lastName'] },
      isActive: true,
      isStaff: true,
      isSuperuser: false,
    }),
  ]);
});

describe('policies', () => {
  const OWN = tablePolicy('notes', [allow(['read'], 'R.attr.owner == P.id')]);
  const saving =
    (...policies) =>
    (draft) =>
      savePolicies(draft, APP, policies.map(readPolicy));

  test('name tables and users by id', () => {
    const rules = [{ resource: 'datatable:notes', actions: ['read'], effect: 'EFFECT_DENY' }];
    expect(eventsOf(given(withAnn), saving({ policy_type: 'principal', name: 'ann', rules }))).toStrictEqual([
      event('PolicySaved', {
        app: 1,
        policy: 1,
        definition: { policy_type: 'principal', name: 'u1', rules },
        tables: [{ name: 'notes', table: 1 }],
        aliases: [],
      }),
    ]);
  });

  test('note the id of a field before it is renamed', () => {
    const catalog = given(saving(OWN));
    const table = findTable(catalog, 1, 'notes');
    const owner = table.schema.fields.find(({ name }) => name === 'owner');
    const fields = table.schema.fields.map((field) => (field === owner ? { ...field, name: 'author' } : field));
    expect(guardSchemaChange(catalog, table, table.schema)).toEqual([]);
    expect(guardSchemaChange(catalog, table, { ...table.schema, fields })).toStrictEqual([
      event('PolicyAliasesAdded', { app: 1, policy: 1, aliases: [{ table: 1, name: 'owner', field: owner.id }] }),
    ]);
  });

  test('are exported as they came, but for disabled ones and those of one user', () => {
    const others = [
      { policy_type: 'principal', name: 'ann' },
      { policy_type: 'role', name: 'off', disabled: true },
    ];
    expect(exportPolicies(given(withAnn, saving(OWN, ...others)), APP)).toEqual([OWN]);
  });
});
