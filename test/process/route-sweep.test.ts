// Made from the server's own list of routes, so that a new one cannot be forgotten.
import { pino } from 'pino';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBackends } from '../../cli/embedded/backends.js';
import { DataFolder } from '../../cli/embedded/data-folder.js';
import { startServices } from '../../cli/services.js';
import { readSettings } from '../../platform/settings.js';
import { createSite, createUser, PASSWORD } from '../support/access.js';
import { Api, createApp, logIn, ok } from '../support/api.js';
import { temporaryFolder } from '../support/varve-process.js';

// A route is for admins unless it is listed here. Add one only after deciding who may call it.
const FOR_ANYONE = [
  /^GET \/(health\/\w+|metrics|api\/docs.*|api\/openapi\.json|console.*)$/,
  /^POST \/api(\/cloud)?\/auth\/jwt\/token(\/refresh|\/verify|\/blacklist)?$/,
  /^POST \/(_allauth\/app\/v1\/auth\/login|api\/support-token)$/,
  /^\w+ \/accounts\/\w+$/,
  /^GET \/_site\b/,
];
const FOR_ONESELF = [
  /^GET \/api\/(invocations|result|functions\/result)\b/,
  // These list only what a policy lets the caller read.
  /^GET \/api\/apps\/:app\/(functions|analytics\/queries|storage\/buckets)$/,
  /^(GET|PUT|PATCH) \/api\/users\/:username(\/preferences)?$/,
  /^GET \/api\/users\/:username\/(roles|apps|app\/:app\/roles|export)$/,
  /^\w+ \/api\/users\/:username\/api-keys/,
  /^\w+ \/_allauth\/app\/v1\/auth\/session$/,
  /^POST \/api\/apps\/:app\/check\/resources$/,
];
const BY_POLICY = [
  /^GET \/api\/(secrets(\/:key)?|apps\/:app\/(functions|analytics\/queries|storage\/buckets)\/:slug)$/,
  /\/storage\/buckets\/:bucket\/objects\b/,
  /\/:slug\/execute$/,
  /^GET \/api\/apps\/:app\/changes$/,
  /\/(datatables|datastores)\/:table\/(data|edges|schema|validate|import|export)\b/,
  /^POST \/api\/apps\/:app\/(query|transactions)$/,
];

const stops = [];
let routes, site, operator, parameters;

beforeAll(async () => {
  const settings = readSettings({
    VARVE_DATA_DIR: temporaryFolder(),
    VARVE_PORT: '0',
    VARVE_ADMIN_PASSWORD: PASSWORD,
    VARVE_WRITE_BURST: 'off',
  });
  const logger = pino({ level: 'error' });
  const folder = await DataFolder.open(settings.VARVE_DATA_DIR);
  stops.push(() => folder.close());
  const masterKey = folder.masterKey(settings);
  const backends = await startBackends(folder, settings, logger);
  stops.push(() => backends.stop());
  const services = await startServices({ ...backends, settings, logger, masterKey });
  stops.push(() => services.stop());

  routes = services.endpoints.flatMap(({ method, path, access, service }) =>
    [method]
      .flat()
      .flatMap((verb) => [path].flat().map((url) => ({ name: `${verb} ${url}`, verb, url, access, service }))),
  );
  operator = await logIn(services.url, 'admin', PASSWORD);
  site = await createSite(operator);
  const app = await createApp(site.admin, { things: { fields: [{ name: 'word', type: 'string' }], hierarchy: true } });
  await ok(app.rows('things').post('', { word: 'confidential' }));
  const [datasource] = (await app.api.get('datasources/')).data;
  parameters = { app: app.slug, datasource: datasource.slug, table: 'things', username: 'admin' };
});

afterAll(async () => {
  for (const stop of stops.reverse()) await stop();
});

const listed = (patterns) => (route) => patterns.some((pattern) => pattern.test(route.name));
const having = (...access) => routes.filter((route) => access.includes(route.access));
const namesOf = (some) => some.map(({ name }) => name);

/** The routes whose answer to this caller is not as `isRight` wants it. */
async function strays(caller, some, isRight) {
  expect(some.length).toBeGreaterThan(10);
  const found = [];
  for (const { name, verb, url } of some) {
    const path = url.replace(/:(\w+)|\*/g, (_whole, key) => parameters[key] ?? '1');
    const { status, text } = await new Api(site.url, caller.headers).send(verb, path, verb === 'GET' ? undefined : {});
    if (!isRight(status) || text.includes('confidential')) found.push(`${name}: ${status}`);
  }
  return found;
}

test('only the routes that are meant to be are open to more than admins', () => {
  expect(namesOf(having('public').filter((route) => !listed(FOR_ANYONE)(route)))).toEqual([]);
  expect(namesOf(having('user', 'optional').filter((route) => !listed([...FOR_ONESELF, ...BY_POLICY])(route)))).toEqual(
    [],
  );
});

test('every other route refuses a request without a credential', async () => {
  expect(await strays({}, having('user', 'admin'), (status) => status === 401)).toEqual([]);
});

test("and another tenant's token or API key, even the operator's", async () => {
  for (const caller of [operator, (await createUser(operator, { is_superuser: true })).api]) {
    expect(await strays(caller, having('optional', 'user', 'admin'), (status) => status === 401)).toEqual([]);
  }
});

test('every management route refuses an ordinary user, staff or not', async () => {
  const { api } = await createUser(site.admin, { is_staff: true });
  expect(await strays(api, having('admin'), (status) => status === 403)).toEqual([]);
});

test('no route that goes by policy serves a user who has none', async () => {
  const { api } = await createUser(site.admin);
  expect(await strays(api, routes.filter(listed(BY_POLICY)), (status) => [400, 403, 404].includes(status))).toEqual([]);
});

test('every command refuses a support token', async () => {
  await ok(site.admin.post('/api/support-grants/', { username: 'admin', expires_at: '2999-01-01T00:00:00Z' }));
  const { access } = (await ok(operator.post(`/sites/${site.slug}/api/support-token/`))).body;
  const commands = having('optional', 'user', 'admin').filter(({ service }) => service === 'command');
  expect(
    await strays({ headers: { authorization: `Bearer ${access}` } }, commands, (status) => status === 403),
  ).toEqual([]);
});
