import { isDeepStrictEqual } from 'node:util';
import type { Collection } from 'mongodb';
import { APPS, type Table } from '../../contracts/catalog/entries.js';
import { messageOf } from '../../contracts/errors.js';
import { sameJson } from '../../contracts/json/json.js';
import { formatRowKey } from '../../contracts/records/row-key.js';
import type { Difference } from '../../contracts/verification/comparison.js';
import type { Sql } from '../../platform/postgres/database.js';
import { isOutage } from '../../storage/mongodb/connection.js';
import { valuesOf, type RowDocument } from '../../storage/mongodb/documents.js';
import { fits, mongoTables } from '../../storage/mongodb/layout.js';
import type { Layout } from '../../storage/postgres/layout.js';
import type { Leader } from './collections.js';
import { documentsOf, historyPages } from './documents.js';
import type { FollowerServices } from './follower.js';

const EXAMPLES = 20;
const CATCH_UP_MS = 30_000;

type Findings = Pick<Difference, 'count' | 'examples' | 'error'>;
type Problem = Difference['examples'][number]['problem'];

/** Compares each collection with the history that a replay made. `replay` is the transaction that holds that. */
export async function findMongoDifferences(
  services: FollowerServices,
  replay: Sql,
  live: Layout,
  replayed: Leader,
): Promise<Difference[]> {
  const { checkpoints, connection } = services;
  const { catalog, position } = replayed;
  const tables = mongoTables(catalog);
  const about = (table: Table, findings: Findings): Difference => {
    return { read_model: 'mongodb', app: catalog.require(APPS, table.app).slug, table: table.name, ...findings };
  };
  if (tables.length === 0) return [];
  const differences: Difference[] = [];
  try {
    await checkpoints.settles(live, position, tables, CATCH_UP_MS);
    for (const table of tables) {
      const checkpoint = await checkpoints.read(live);
      const home = checkpoint.homes[table.id];
      let findings: Findings = { count: null, examples: [] };
      if (fits(home, table) && checkpoint.position >= position) {
        const collection = (await connection.database()).collection<RowDocument>(home.name);
        const comparison = new TableComparison(services.database, live, table, position);
        const found = await comparison.run(replay, replayed.layout, collection);
        if ((await connection.collectionIds(home.name)).get(home.name) === home.uuid) findings = found;
      }
      if (findings.count !== 0) differences.push(about(table, findings));
    }
  } catch (error) {
    if (!isOutage(error)) throw error;
    const findings = { count: null, examples: [], error: `MongoDB is not available: ${messageOf(error)}` };
    return tables.map((table) => about(table, findings));
  }
  return differences;
}

class TableComparison {
  private count = 0;
  private readonly examples: Difference['examples'] = [];

  constructor(
    private readonly database: Sql,
    private readonly live: Layout,
    private readonly table: Table,
    private readonly position: number,
  ) {}

  async run(replay: Sql, replayed: Layout, collection: Collection<RowDocument>): Promise<Findings> {
    let last = 0;
    for await (const versions of historyPages(replay, replayed, this.table)) {
      const range = { $gt: last, $lte: (last = versions.at(-1)?.row ?? last) };
      const found = new Map((await collection.find({ _id: range }).toArray()).map((one) => [one._id, one]));
      for (const expected of await documentsOf(replay, this.table, versions)) {
        const actual = found.get(expected._id);
        found.delete(expected._id);
        if (!actual) this.note(expected, 'missing');
        else if (!sameDocument(expected, actual) && !(await this.isLater(actual))) this.note(expected, 'changed');
      }
      for (const stray of found.values()) this.note(stray, 'unexpected');
    }
    for await (const beyond of collection.find({ $nor: [{ _id: { $gt: 0, $lte: last } }] })) {
      if (!(await this.isLater(beyond))) this.note(beyond, 'unexpected');
    }
    return { count: this.count, examples: this.examples };
  }

  /** MongoDB has no snapshot to hold still, so a row may have been written since the position that is compared. */
  private async isLater({ _id, _version }: RowDocument): Promise<boolean> {
    if (!Number.isSafeInteger(_id) || !Number.isSafeInteger(_version)) return false;
    const found = await this.database.run({
      text: `SELECT 1 FROM ${this.live.history(this.table).sql}
        WHERE _row = $1 AND _version = $2::bigint AND valid_from > $3`,
      values: [_id, _version, this.position],
    });
    return found.length > 0;
  }

  private note(document: RowDocument, problem: Problem): void {
    if (this.count++ >= EXAMPLES) return;
    const hasKey = problem !== 'unexpected' && !document._deleted;
    this.examples.push({
      row: hasKey ? formatRowKey(this.table, valuesOf(document)) : `_row ${document._id}`,
      problem,
    });
  }
}

function sameDocument(expected: RowDocument, actual: RowDocument): boolean {
  const ours = (document: RowDocument): object =>
    Object.fromEntries(Object.entries(document).filter(([key]) => key.startsWith('_')));
  return isDeepStrictEqual(ours(expected), ours(actual)) && sameJson(valuesOf(expected), valuesOf(actual));
}
