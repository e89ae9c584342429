// A rebuild fills a new generation beside the live one, and takes its place once it has caught up.
import { randomBytes } from 'node:crypto';
import type { Commit } from '../../contracts/events/commit.js';
import { READ_BATCH, type Journal } from '../../event-log/journal.js';
import type { Database, Transaction } from '../../platform/postgres/database.js';
import { catalogTableDefinitions } from '../../storage/postgres/catalog-table.js';
import { Layout, type Placement } from '../../storage/postgres/layout.js';
import {
  closeRebuilds,
  LIVE,
  openRebuilds,
  REBUILDING,
  recordComparison,
  type RebuildRequest,
} from '../../storage/postgres/read-control.js';
import type { MongoProjection } from '../mongodb/projection.js';
import { auditDefinitions } from './audit.js';
import { findDifferences } from './differences.js';
import { forOneTransaction, Generation, listRelations } from './generation.js';
import { repointViews } from './views.js';

export interface RebuildServices {
  database: Database;
  journal: Journal;
  stopping: AbortSignal;
  mongo?: MongoProjection;
}

/** Goes on from where an earlier attempt stopped. It returns early, with nothing lost, if the process is stopping. */
export async function rebuild(services: RebuildServices, request: RebuildRequest): Promise<void> {
  const { database, journal, stopping, mongo } = services;
  const begun = await database.transaction((transaction) => resumeOrBegin(transaction, request));
  if (!begun) return;
  // Building an index over all the rows is several times quicker than adding each to it.
  let building = await catchUp(services, request, begun, { deferIndexes: true });
  for (const statements of request.verify ? [] : building.indexing()) {
    if (!stopping.aborted) await database.runAll(statements);
  }
  for (let finished = false; !finished;) {
    const next = (building = await catchUp(services, request, building, { deferIndexes: request.verify }));
    if (stopping.aborted) return;
    finished = await (request.verify
      ? database.transaction((step) => compare(step, journal, next, mongo), 'BEGIN ISOLATION LEVEL REPEATABLE READ')
      : database.transaction((step) => takeOver(step, journal, next)));
  }
}

async function catchUp(
  { database, journal, stopping }: RebuildServices,
  { tenant, verify }: RebuildRequest,
  from: Generation,
  options: { deferIndexes: boolean },
): Promise<Generation> {
  // To be compared with the live tables, or to join some of them, it must be at the very position that they are at.
  const followsLive = verify || from.checkpoint.state.rebuild?.tables;
  const goal = followsLive ? ((await LIVE.read(database, tenant))?.position ?? 0) : await journal.log.head(tenant);
  let generation = from;
  let commits = await readTowards(journal, tenant, from.position, goal);
  while (commits.length > 0 && !stopping.aborted) {
    const [current, batch] = [generation, commits];
    // The next batch is read and parsed while PostgreSQL takes this one.
    [generation, commits] = await Promise.all([
      database.transaction((transaction) => current.apply(transaction, batch, options)),
      readTowards(journal, tenant, current.position + batch.length, goal),
    ]);
  }
  return generation;
}

async function readTowards(journal: Journal, tenant: string, position: number, goal: number): Promise<Commit[]> {
  if (position >= goal) return [];
  const commits = await journal.read(tenant, position, {
    ...READ_BATCH,
    commits: Math.min(READ_BATCH.commits, goal - position),
  });
  if (commits.length === 0) throw new Error(`The log of '${tenant}' ends before position ${goal}`);
  return forOneTransaction(commits);
}

async function resumeOrBegin(transaction: Transaction, request: RebuildRequest): Promise<Generation | undefined> {
  const { id, tenant } = request;
  await lockRebuilds(transaction, tenant);
  if (!(await openRebuilds(transaction, tenant)).some((open) => open.id === id)) return undefined;
  const live = await LIVE.read(transaction, tenant);
  const earlier = await REBUILDING.read(transaction, tenant);
  const existing = await listRelations(transaction, new Layout(tenant, { generation: 0, tables: {} }));
  if (earlier?.state.rebuild?.id === id && existing.has(new Layout(tenant, earlier.state.placement).catalog)) {
    const resumed = await Generation.open(transaction, REBUILDING, tenant);
    if (resumed && [...resumed.relations().keys()].every((relation) => existing.has(relation))) return resumed;
  }

  const generation = [...existing.values()].reduce(
    (highest, other) => Math.max(highest, other + 1),
    Math.max(live?.epoch ?? 0, earlier?.epoch ?? 0) + 1,
  );
  const lineage = live ? live.state.placement.lineage : randomBytes(6).toString('hex');
  const layout = new Layout(tenant, { generation, tables: {}, lineage });
  const state = { placement: layout.placement, rebuild: { id, tables: live ? request.tables : null } };
  const definitions = [
    `CREATE SCHEMA IF NOT EXISTS ${layout.schema}`,
    ...catalogTableDefinitions(layout.catalog),
    ...auditDefinitions(layout),
  ];
  transaction.queue(
    ...definitions.map((text) => ({ text })),
    REBUILDING.save({ tenant, epoch: generation, position: 0, catalogPosition: 0, state }, 'replace'),
  );
  return Generation.open(transaction, REBUILDING, tenant);
}

/** The last stretch, inside the caller's transaction. */
async function finishAt(
  transaction: Transaction,
  journal: Journal,
  from: Generation,
  goal: number,
): Promise<Generation> {
  let generation = from;
  while (generation.position < goal) {
    generation = await generation.apply(
      transaction,
      await readTowards(journal, from.layout.tenant, generation.position, goal),
    );
  }
  return generation;
}

/** The live checkpoint is locked meanwhile, which holds up its worker but no reader. */
async function takeOver(transaction: Transaction, journal: Journal, from: Generation): Promise<boolean> {
  const { tenant, epoch, state } = from.checkpoint;
  const { tables = null } = state.rebuild ?? {};
  await lockRebuilds(transaction, tenant);
  const live = await LIVE.read(transaction, tenant, 'FOR UPDATE');
  if (tables && !live) {
    transaction.queue(REBUILDING.remove(tenant));
    return true;
  }
  if (tables && live && live.position < from.position) return false;

  const goal = Math.min(live?.position ?? 0, await journal.log.head(tenant));
  const built = await finishAt(transaction, journal, from, goal);
  const placement: Placement =
    tables && live
      ? {
          ...live.state.placement,
          tables: { ...live.state.placement.tables, ...Object.fromEntries(tables.map((table) => [table, epoch])) },
        }
      : state.placement;
  transaction.queue(
    REBUILDING.advance(built.checkpoint, built.checkpoint),
    LIVE.save({ ...built.checkpoint, state: { placement } }, 'replace'),
    REBUILDING.remove(tenant),
    closeRebuilds(tenant, tables),
    ...repointViews(new Layout(tenant, placement), built.catalog, tables),
  );
  return true;
}

/** The transaction's snapshot holds the live tables still, so their worker is not held up. */
async function compare(
  transaction: Transaction,
  journal: Journal,
  from: Generation,
  mongo: MongoProjection | undefined,
): Promise<boolean> {
  const { tenant, state } = from.checkpoint;
  const live = await LIVE.read(transaction, tenant);
  if (live && live.position < from.position) return false;
  const replayed = await finishAt(transaction, journal, from, live?.position ?? 0);
  const layout = new Layout(tenant, live?.state.placement ?? { generation: 0, tables: {} });
  const differences = await findDifferences(transaction, layout, replayed);
  if (mongo) differences.push(...(await mongo.differences(transaction, layout, replayed)));
  transaction.queue(
    REBUILDING.remove(tenant),
    recordComparison(state.rebuild?.id ?? '', { position: replayed.position, differences }),
  );
  return true;
}

export async function lockRebuilds(transaction: Transaction, tenant: string): Promise<void> {
  await transaction.run({ text: 'SELECT pg_advisory_xact_lock(hashtext($1))', values: [`varve rebuild ${tenant}`] });
}
