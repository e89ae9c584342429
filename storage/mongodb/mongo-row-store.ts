import { BSON, type Document } from 'mongodb';
import type { Logger } from 'pino';
import { messageOf, queryTimeout, unavailable } from '../../contracts/errors.js';
import { allOf } from '../../contracts/filters/filter.js';
import { canonicalJson } from '../../contracts/json/json.js';
import type { Limits } from '../../contracts/limits.js';
import type { Values } from '../../contracts/records/row.js';
import { DatabaseUnavailable, type Sql } from '../../platform/postgres/database.js';
import { AnswerTooLarge } from '../answer-too-large.js';
import type { Layout } from '../postgres/layout.js';
import { printedQuery } from '../postgres/search-sql.js';
import type { ArcPlan, Found, FoundArc, FoundRow, GroupPlan, RowPlan, RowStore, TextSearch } from '../row-store.js';
import { checkpointFor, type MongoCheckpoint, type MongoCheckpoints } from './checkpoints.js';
import { hasCode, isOutage, type Connection } from './connection.js';
import { valuesOf } from './documents.js';
import { GAVE_UP, groupOf, groupStages, pageStages } from './groups-pipeline.js';
import { fits } from './layout.js';
import { Needs } from './needs.js';
import { BeyondMongo } from './operands.js';
import { Pipeline, type Sources } from './pipeline.js';
import { countStages, RANK, rowsStages } from './rows-pipeline.js';
import { parseWordQuery, shownRank, type WordQuery } from './search.js';

const TIME_LIMIT_EXCEEDED = 50;
const DROPPED_UNDER_THE_QUERY = [26, 175];
/** How long a read waits for MongoDB to apply the commits that PostgreSQL has. */
const CATCH_UP_MS = 1000;
const BATCH_DOCUMENTS = 20_000;

export interface ReadServices {
  connection: Connection;
  checkpoints: MongoCheckpoints;
  limits: Limits;
  logger: Logger;
  count(answeredBy: 'mongodb' | 'history'): void;
}

/** The PostgreSQL read models as one request sees them. */
export interface Standpoint {
  database: Sql;
  layout: Layout;
  position: number;
}

type Aggregate = (stages: Document[]) => Promise<Document[]>;

/**
 * Answers from MongoDB whatever it can answer exactly as PostgreSQL would, and no staler. The rest goes to `history`,
 * and so does a table whose collection is being filled. An outage does not: it would move all of the load there.
 */
export class MongoRowStore implements RowStore {
  constructor(
    private readonly services: ReadServices,
    private readonly standpoint: Standpoint,
    private readonly history: RowStore,
  ) {}

  async rows(plan: RowPlan): Promise<Found<FoundRow>> {
    const found = await this.attempt(plan, async (sources, aggregate) => {
      const [page, counting] = [
        plan.limit > 0 ? rowsStages(sources, plan) : undefined,
        plan.count ? countStages(sources, plan.rows) : undefined,
      ];
      const [documents = [], counted] = await Promise.all([page && aggregate(page), counting && aggregate(counting)]);
      const items = documents.map((document): FoundRow => {
        const row = { id: Number(document._id), version: Number(document._version), values: valuesOf(document) };
        return plan.rank ? { ...row, rank: shownRank(Number(document[RANK])) } : row;
      });
      return { items, total: counted && Number(counted[0]?.count ?? 0) };
    });
    return found ?? this.history.rows(plan);
  }

  async groups(plan: GroupPlan): Promise<Found<Values>> {
    const found = await this.attempt(plan, async (sources, aggregate) => {
      const stages = groupStages(sources, plan);
      const documents = plan.limit > 0 ? await aggregate([...stages, ...pageStages(plan)]) : [];
      const items = documents.map((document) => groupOf(plan, document));
      if (!plan.count) return { items };
      if (items.length > 0 && items.length < plan.limit) return { items, total: plan.offset + items.length };
      const [counted] = await aggregate([...stages, { $count: 'count' }]);
      return { items, total: Number(counted?.count ?? 0) };
    });
    return found ?? this.history.groups(plan);
  }

  /** One query for each level. `$graphLookup` could not apply a policy that looks at the ends of an edge. */
  async arcs(plan: ArcPlan): Promise<FoundArc[]> {
    const { edges, near, far, label, limit } = plan;
    const found = await this.attempt({ rows: edges }, async (sources, aggregate) => {
      const arcs: FoundArc[] = [];
      const seen = new Set(plan.roots.map(canonicalJson));
      let frontier = plan.roots;
      for (let depth = 0; depth < plan.depth && frontier.length > 0 && arcs.length < limit; depth++) {
        const filter = allOf([{ kind: 'in', operand: { field: near }, values: frontier }, edges.filter]);
        const { stages } = new Pipeline(sources, edges, filter);
        const level = await aggregate([
          ...stages,
          { $limit: limit },
          { $project: { [near]: 1, [far]: 1, [label]: 1 } },
        ]);
        frontier = [];
        for (const values of level.sort((left, right) => left._id - right._id).map(valuesOf)) {
          const reached = values[far] ?? null;
          arcs.push([values[near] ?? null, reached, values[label] ?? null]);
          const key = canonicalJson(reached);
          if (!seen.has(key)) frontier.push(reached);
          seen.add(key);
        }
      }
      return arcs;
    });
    return found ?? this.history.arcs(plan);
  }

  /** Undefined if the history must answer. */
  private async attempt<Answer>(
    plan: ConstructorParameters<typeof Needs>[0],
    read: (sources: Sources, aggregate: Aggregate) => Promise<Answer>,
  ): Promise<Answer | undefined> {
    const { table } = plan.rows;
    if (table.provider !== 'mongodb') return undefined;
    const needs = new Needs(plan);
    const answer = needs.fitsMongo
      ? await this.ask(needs, table.id, read).catch((error: unknown) => {
          this.excuse(error);
          return undefined;
        })
      : undefined;
    this.services.count(answer ? 'mongodb' : 'history');
    return answer;
  }

  private async ask<Answer>(
    { tables, searches }: Needs,
    root: number,
    read: (sources: Sources, aggregate: Aggregate) => Promise<Answer>,
  ): Promise<Answer | undefined> {
    const { connection, checkpoints, limits } = this.services;
    const { database, layout, position } = this.standpoint;
    const hasHomes = ({ homes }: MongoCheckpoint): boolean => [...tables].every((one) => fits(homes[one.id], one));
    const isWorthWaiting = (one: MongoCheckpoint): boolean => one.position < position && hasHomes(one);
    let checkpoint = await checkpoints.read(layout);
    if (isWorthWaiting(checkpoint)) {
      const later = checkpoints.until(layout.tenant, (one) => !isWorthWaiting(checkpointFor(layout, one)), CATCH_UP_MS);
      checkpoint = checkpointFor(layout, await later);
    }
    if (checkpoint.position < position || !hasHomes(checkpoint)) return undefined;

    const words = new Map<TextSearch, WordQuery>();
    for (const search of searches) words.set(search, parseWordQuery(await printedQuery(database, search)));
    const nameOf = (table: number): string => checkpoint.homes[table]?.name ?? '';
    const sources: Sources = {
      collectionOf: ({ id }) => nameOf(id),
      wordsOf: (search) => words.get(search) ?? parseWordQuery(''),
    };
    const collection = (await connection.database()).collection(nameOf(root));
    const options = { maxTimeMS: limits.querySeconds * 1000, allowDiskUse: true, batchSize: BATCH_DOCUMENTS };
    const answer = await read(sources, (stages) => readAtMost(collection.aggregate(stages, options), limits));
    // To MongoDB a collection that is gone is an empty one, so the answer counts only if they are all still there.
    const intact = await Promise.all(
      [...tables].map(async ({ id }) => {
        return (await connection.collectionIds(nameOf(id))).get(nameOf(id)) === checkpoint.homes[id]?.uuid;
      }),
    );
    return intact.every(Boolean) ? answer : undefined;
  }

  /** Returns if the history may answer in spite of this error. */
  private excuse(error: unknown): void {
    if (error instanceof DatabaseUnavailable || error instanceof AnswerTooLarge) throw error;
    if (isOutage(error)) throw unavailable('MongoDB, which holds this table, is not available. Try again shortly.');
    if (hasCode(error, TIME_LIMIT_EXCEEDED)) throw queryTimeout(this.services.limits);
    if (error instanceof BeyondMongo || [GAVE_UP, ...DROPPED_UNDER_THE_QUERY].some((code) => hasCode(error, code)))
      return;
    // Such as a result past 16 MB, or an order by more than 32 keys.
    this.services.logger.warn({ cause: messageOf(error) }, 'MongoDB refused a query, so the history answered it');
  }
}

async function readAtMost(cursor: AsyncIterable<Document>, limits: Limits): Promise<Document[]> {
  const documents: Document[] = [];
  let bytes = 0;
  for await (const document of cursor) {
    if ((bytes += BSON.calculateObjectSize(document)) > limits.answerBytes) throw new AnswerTooLarge(limits);
    documents.push(document);
  }
  return documents;
}
