import { Api, appAt, logIn, ok, uniqueName, type TestApp } from './api.js';

export const PASSWORD = 'a long enough password';

/** A tenant of the test's own, and a client for its admin. */
export async function createSite(operator: Api, slug = uniqueName('site')) {
  const admin = { username: 'admin', email: 'admin@site.test', password: PASSWORD };
  await ok(operator.post('/api/sites/', { slug, name: `Site ${slug}`, admin }));
  const url = `${operator.base}/sites/${slug}`;
  return { slug, url, admin: await logIn(url, 'admin', PASSWORD) };
}

/** Unless `details` has a password, the user has only an API key, which spares two slow hashes. */
export async function createUser(admin: Api, details: Record<string, unknown> = {}) {
  const username = (details.username as string | undefined) ?? uniqueName('user');
  const body = { username, email: `${username}@example.test`, password: null, ...details };
  const { data } = await ok(admin.post('/api/users/', body));
  const { key } = (await ok(admin.post(`/api/users/${username}/api-keys/`))).data;
  const api = new Api(admin.base, { authorization: `Api-Key ${key}` });
  return { id: data.id as string, username, api, in: (app: TestApp) => appAt(api, app.slug) };
}

function rule(effect: string) {
  return (actions: string[], expr?: string, roles = ['user']) => ({
    actions,
    effect,
    roles,
    ...(expr !== undefined && { condition: { match: { expr } } }),
  });
}

export const allow = rule('EFFECT_ALLOW');
export const deny = rule('EFFECT_DENY');

export function tablePolicy(name: string, rules: unknown[], more: object = {}) {
  return { policy_type: 'resource', entity_type: 'datatable', name, rules, ...more };
}

export function resourcePolicy(kind: string, rules: unknown[]) {
  const [type, name] = kind.split(':');
  return { policy_type: 'resource', entity_type: type, name, rules };
}

export function savePolicy(app: TestApp, policy: unknown) {
  return ok(app.api.post('policies/', policy));
}

/** Gives the role's slug. */
export async function createRole(app: TestApp, name: string, parent?: string) {
  return (await ok(app.api.post('roles/', { name, parent_role_slug: parent }))).data.slug as string;
}

/** What `check/resources` says of one resource: the actions that are allowed. */
export async function allowedOn(app: TestApp, resource: object, actions: string[]) {
  const { body } = await ok(app.api.post('check/resources/', { resources: [{ resource, actions }] }));
  return actions.filter((action) => body.results[0].actions[action] === 'EFFECT_ALLOW');
}
