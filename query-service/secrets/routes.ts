import { z } from 'zod';
import type { Resource } from '../../contracts/access/access.js';
import { appNamed, type App } from '../../contracts/catalog/entries.js';
import { forbidden } from '../../contracts/errors.js';
import { found } from '../../contracts/modules/definitions.js';
import {
  BUILT_IN_SECRET_TYPES,
  describeSecret,
  findSecret,
  findSecretType,
  openSecrets,
  presentSecretType,
  SECRET_TYPES,
  SECRETS,
  type Secret,
} from '../../contracts/modules/secrets.js';
import { hasAnyTag } from '../../contracts/modules/tags.js';
import { flag } from '../../platform/http/input.js';
import { isFound } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { success, successAndBare } from '../../platform/http/route.js';
import { readable } from '../modules/readable.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';

const NOT_CACHED = { 'cache-control': 'no-store' };
const scope = { app: z.string().optional(), tags: z.string().optional() };

/** A site's secret is judged by the policies of the app that it is asked for through. */
function appAsked({ catalog, principal }: Reader, slug: string | undefined): App | undefined {
  if (slug) return appNamed(catalog, slug);
  if (principal.standing === 'admin') return undefined;
  throw forbidden("Only an admin may read secrets without naming an app in the parameter 'app'");
}

function resourceOf(app: App | undefined, key: string): Resource {
  return { app: app?.id ?? 0, kind: `secret:${key}` };
}

async function withValues(
  { journal, tenant, catalog }: Reader,
  secrets: readonly Secret[],
): Promise<Map<Secret, { value: unknown }>> {
  const values = await openSecrets(journal.sealer, tenant, secrets);
  return new Map(
    secrets.map((secret, index) => [secret, { ...describeSecret(catalog, secret), value: values[index] }]),
  );
}

export const SECRET_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/secrets',
    summary: "List the site's secrets and an app's, or with `keys` get several by key",
    access: 'user',
    query: z.strictObject({
      ...scope,
      ...pageParameters,
      keys: z.string().optional(),
      include_metadata: flag.default(false),
      search: z.string().optional(),
      secret_type: z.string().optional(),
    }),
    async answer({ query }, reader) {
      const { catalog } = reader;
      const app = appAsked(reader, query.app);
      const keys = query.keys?.split(',').map((key) => key.trim());
      const matching = catalog
        .all(SECRETS)
        .filter(
          (secret) =>
            findSecret(catalog, app, secret.key) === secret &&
            (keys?.includes(secret.key) ?? true) &&
            isFound(query.search, secret.key) &&
            hasAnyTag(catalog, secret, query.tags) &&
            secret.secretType === (query.secret_type ?? secret.secretType),
        );
      const secrets = await readable(reader, matching, ({ key }) => resourceOf(app, key));
      const shown = await withValues(reader, secrets);
      if (!keys) return { headers: NOT_CACHED, body: pageOf([...shown.values()], query, (secret) => secret) };
      const byKey = [...shown].map(
        ([{ key }, secret]) => [key, query.include_metadata ? secret : secret.value] as const,
      );
      return { headers: NOT_CACHED, body: success('Secrets retrieved successfully', Object.fromEntries(byKey)) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: '/api/secrets/:key',
    summary: "Get a secret. An app's shadows the site's.",
    access: 'user',
    query: z.strictObject(scope),
    async answer({ params: { key }, query }, reader) {
      const app = appAsked(reader, query.app);
      await reader.authorizer.requireAllowed(reader, resourceOf(app, key), 'read');
      const held = findSecret(reader.catalog, app, key);
      const secret = found(held && hasAnyTag(reader.catalog, held, query.tags) ? held : undefined, `Secret '${key}'`);
      const [shown = {}] = (await withValues(reader, [secret])).values();
      return { headers: NOT_CACHED, body: successAndBare('Secret retrieved successfully', shown) };
    },
  }),
  queryRoute({
    method: 'GET',
    path: '/api/secret-types',
    summary: 'List the secret types',
    access: 'admin',
    query: z.strictObject(pageParameters),
    answer: ({ query }, { catalog }) => ({
      body: pageOf([...BUILT_IN_SECRET_TYPES, ...catalog.all(SECRET_TYPES)], query, presentSecretType),
    }),
  }),
  queryRoute({
    method: 'GET',
    path: '/api/secret-types/:slug',
    summary: 'Get a secret type',
    access: 'admin',
    answer({ params: { slug } }, { catalog }) {
      const type = found(findSecretType(catalog, slug), `Secret type '${slug}'`);
      return { body: successAndBare('Secret type retrieved successfully', presentSecretType(type)) };
    },
  }),
];
