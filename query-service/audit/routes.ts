import { z } from 'zod';
import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, TABLES } from '../../contracts/catalog/entries.js';
import { badRequest } from '../../contracts/errors.js';
import { EVENT_TYPES } from '../../contracts/events/registry.js';
import { loginName, USERS } from '../../contracts/identity/users.js';
import { instant } from '../../platform/http/input.js';
import { pageParameters, pagination } from '../../platform/http/paging.js';
import { success } from '../../platform/http/route.js';
import { auditTerm } from '../../storage/postgres/audit-terms.js';
import { arrayText, Parameters } from '../../storage/postgres/parameters.js';
import { queryRoute, type QueryRoute, type Reader } from '../query.js';
import { presentCommit } from './present-commit.js';

const PAGE_BYTES = 128 * 1024 * 1024;

const auditQuery = z.strictObject({
  ...pageParameters,
  page_size: z.coerce.number().int().min(1).max(1000).default(100),
  app: z.string().optional(),
  table: z.string().optional(),
  actor: z.string().optional(),
  type: z.string().optional(),
  after: z.coerce.number().int().min(0).default(0),
  since: instant.optional(),
  until: instant.optional(),
  max_events: z.coerce.number().int().min(0).optional(),
  ordering: z.enum(['position', '-position']).default('position'),
});
type AuditQuery = z.infer<typeof auditQuery>;

export const AUDIT_ROUTES: QueryRoute[] = [
  queryRoute({
    method: 'GET',
    path: '/api/audit',
    summary: 'The commits of the log, oldest first',
    access: 'admin',
    query: auditQuery,
    answer: async ({ query }, reader) => {
      const { total, positions } = await findPositions(reader, query);
      const commits = await presentCommits(reader, positions, query.max_events);
      return {
        body: success('Audit trail retrieved successfully', commits, { total, pagination: pagination(query, total) }),
      };
    },
  }),
];

/** A commit must have a term of each group. A name stands for all that have had it, deleted ones included. */
function termGroups(catalog: Catalog, { app, table, actor, type }: AuditQuery): string[][] {
  const groups: string[][] = [];
  const apps = catalog.all(APPS).flatMap(({ id, slug }) => (app === undefined || slug === app ? [id] : []));
  if (table !== undefined) {
    const tables = catalog.all(TABLES).filter((other) => other.name === table && apps.includes(other.app));
    groups.push(tables.map(({ id }) => auditTerm('table', id)));
  } else if (app !== undefined) {
    groups.push(apps.map((id) => auditTerm('app', id)));
  }
  if (actor !== undefined) groups.push([auditTerm('actor', catalog.named(USERS, loginName(actor))?.id ?? actor)]);
  if (type !== undefined) {
    const types = type.split(',');
    const unknown = types.find((name) => !EVENT_TYPES.some((known) => known.type === name));
    if (unknown !== undefined) throw badRequest(`There is no event type '${unknown}'`);
    groups.push(types.map((name) => auditTerm('type', name)));
  }
  return groups;
}

async function findPositions(reader: Reader, query: AuditQuery): Promise<{ total: number; positions: number[] }> {
  const { after, since, until, page, page_size, ordering } = query;
  const parameters = new Parameters();
  const conditions = [
    `position > ${parameters.add(after)}`,
    ...termGroups(reader.catalog, query).map((terms) => `terms && ${parameters.add(arrayText(terms))}`),
    ...(since === undefined ? [] : [`time >= to_timestamp(${parameters.add(since / 1000)})`]),
    ...(until === undefined ? [] : [`time <= to_timestamp(${parameters.add(until / 1000)})`]),
  ];
  const from = `FROM ${reader.layout.audit} WHERE ${conditions.join(' AND ')}`;
  const order = `ORDER BY position ${ordering === 'position' ? 'ASC' : 'DESC'}`;
  const { values } = parameters;
  const [counted = [], rows = []] = await reader.database.runAll([
    { text: `SELECT count(*) ${from}`, values },
    { text: `SELECT position ${from} ${order} LIMIT ${page_size} OFFSET ${(page - 1) * page_size}`, values },
  ]);
  return { total: Number(counted[0]?.[0]), positions: rows.map(([position]) => Number(position)) };
}

async function presentCommits(
  { journal, tenant, catalog }: Reader,
  positions: readonly number[],
  maxEvents: number | undefined,
): Promise<object[]> {
  const commits = [];
  let bytes = 0;
  for await (const { commit, stored } of journal.entriesAt(tenant, positions)) {
    bytes += stored.body.length;
    if (bytes > PAGE_BYTES && commits.length > 0) {
      throw badRequest('These commits are too large for one page. Ask for a smaller page_size.');
    }
    commits.push(presentCommit(catalog, commit, maxEvents));
  }
  return commits;
}
