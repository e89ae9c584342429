import type { Catalog } from '../../contracts/catalog/catalog.js';
import { TABLES, type Table } from '../../contracts/catalog/entries.js';
import { tablesBuiltBy } from '../../contracts/catalog/table-count.js';
import type { Commit } from '../../contracts/events/commit.js';
import type { Sql, Transaction } from '../../platform/postgres/database.js';
import type { Statement } from '../../platform/postgres/pipeline.js';
import { EMPTY_SNAPSHOT, refreshCatalog, type CatalogSnapshot } from '../../storage/postgres/catalog-table.js';
import type { Checkpoint, Checkpoints } from '../../storage/postgres/checkpoints.js';
import { Layout } from '../../storage/postgres/layout.js';
import type { ProjectionState } from '../../storage/postgres/read-control.js';
import { historyIndexes, indexAndAnalyze, rowIndexes } from '../../storage/postgres/table-definitions.js';
import { applyCommits } from './apply-commits.js';
import { changeViews } from './views.js';

/** A tenant's PostgreSQL read models at one checkpoint: the live ones, or those that a rebuild is filling. */
export class Generation {
  readonly layout: Layout;

  private constructor(
    private readonly checkpoints: Checkpoints<ProjectionState>,
    readonly checkpoint: Checkpoint<ProjectionState>,
    private readonly snapshot: CatalogSnapshot,
  ) {
    this.layout = new Layout(checkpoint.tenant, checkpoint.state.placement);
  }

  /** The checkpoint stays locked until the transaction ends, so the catalog that is read is the one that it names. */
  static async open(
    transaction: Transaction,
    checkpoints: Checkpoints<ProjectionState>,
    tenant: string,
    known: CatalogSnapshot = EMPTY_SNAPSHOT,
  ): Promise<Generation | undefined> {
    const checkpoint = await checkpoints.read(transaction, tenant, 'FOR UPDATE');
    if (!checkpoint) return undefined;
    const table = new Layout(tenant, checkpoint.state.placement).catalog;
    const snapshot = await refreshCatalog(transaction, { table, tenant }, known, checkpoint.catalogPosition);
    return new Generation(checkpoints, checkpoint, snapshot);
  }

  get position(): number {
    return this.checkpoint.position;
  }

  get catalog(): Catalog {
    return this.snapshot.catalog;
  }

  /** Gives the generation as it will be once the transaction has committed. */
  async apply(
    transaction: Transaction,
    commits: readonly Commit[],
    { deferIndexes = false } = {},
  ): Promise<Generation> {
    const { checkpoint, checkpoints, layout } = this;
    const { rebuild } = checkpoint.state;
    const position = commits.at(-1)?.position ?? checkpoint.position;
    // First, so that of two workers with the same commits one waits here and fails, before it has done any work.
    const moved = { ...checkpoint, position };
    transaction.queue(checkpoints.advance(checkpoint, moved));
    const snapshot = await applyCommits(
      { transaction, layout, deferIndexes },
      this.snapshot,
      commits,
      rebuild?.tables ?? null,
    );
    if (snapshot.position === checkpoint.catalogPosition) return new Generation(checkpoints, moved, snapshot);

    const next = { ...moved, catalogPosition: snapshot.position };
    transaction.queue(checkpoints.advance(moved, next));
    if (!rebuild) transaction.queue(...changeViews(layout, this.catalog, snapshot.catalog));
    return new Generation(checkpoints, next, snapshot);
  }

  /** The relations that this generation needs, each with the table that it belongs to, if any. */
  relations(): Map<string, number | null> {
    const { layout } = this;
    const relations = new Map<string, number | null>([layout.catalog, layout.audit].map((sql) => [sql, null]));
    for (const table of this.tables()) {
      relations.set(layout.history(table).sql, table.id);
      if (table.provider !== 'mongodb') relations.set(layout.rows(table).sql, table.id);
    }
    return relations;
  }

  /** For each table, the statements that build whichever of its indexes were deferred. */
  indexing(): Statement[][] {
    return this.tables().map((table) => {
      const [history, rows] = [this.layout.history(table), this.layout.rows(table)];
      const statements = indexAndAnalyze(history, historyIndexes(table, history));
      if (table.provider !== 'mongodb') statements.push(...indexAndAnalyze(rows, rowIndexes(table, rows)));
      return statements.map((text) => ({ text }));
    });
  }

  private tables(): Table[] {
    const only = this.checkpoint.state.rebuild?.tables;
    return this.catalog.all(TABLES).filter(({ id, materialized }) => materialized && (only?.includes(id) ?? true));
  }
}

/** The physical tables in a tenant's schema, by qualified name, each with its generation. */
export async function listRelations(sql: Sql, layout: Layout): Promise<Map<string, number>> {
  const rows = await sql.run({
    text: `SELECT relname, substring(relname FROM '^_g(\\d+)_') FROM pg_class
           WHERE relnamespace = to_regnamespace($1) AND relkind = 'r' AND relname ~ '^_g\\d+_[a-z0-9_]+$'`,
    values: [layout.schema],
  });
  return new Map(rows.map(([name, generation]) => [`${layout.schema}.${name ?? ''}`, Number(generation)]));
}

const ENOUGH_TABLES = 50;

/** The first of these commits, and as many after it as one transaction has the locks for. */
export function forOneTransaction(commits: Commit[]): Commit[] {
  let tables = 0;
  const over = commits.findIndex(({ events }, index) => (tables += tablesBuiltBy(events)) > ENOUGH_TABLES && index > 0);
  return over < 0 ? commits : commits.slice(0, over);
}
