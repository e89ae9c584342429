import { sqlState, type Sql } from '../../platform/postgres/database.js';
import type { Cells, Statement } from '../../platform/postgres/pipeline.js';

/** How far a projection has come. It moves in the same transaction as the projection's data. */
export interface Checkpoint<State> {
  tenant: string;
  name: string;
  /** Changes when the projection's tables are replaced. */
  epoch: number;
  position: number;
  /** The last position that changed the catalog. */
  catalogPosition: number;
  state: State;
  error: string | null;
}

const CHECKPOINT_MOVED = 'VV001';
const MISSING_OBJECT = new Set(['42P01', '3F000', '42883', '42703']);
const COLUMNS = 'tenant, name, epoch, position, catalog_position, state, error';

/** Another process moved the checkpoint, or a crash of PostgreSQL set it back. */
export function isCheckpointMoved(error: unknown): boolean {
  return sqlState(error) === CHECKPOINT_MOVED;
}

/** A schema, table, column or function is gone. */
export function isMissingObject(error: unknown): boolean {
  return MISSING_OBJECT.has(sqlState(error) ?? '');
}

export function checkpointDefinitions(schema: string): string[] {
  return [
    `CREATE TABLE ${schema}.checkpoints (
       tenant text COLLATE "C", name text COLLATE "C", epoch integer NOT NULL, position bigint NOT NULL,
       catalog_position bigint NOT NULL, state jsonb NOT NULL, error text, PRIMARY KEY (tenant, name)
     ) WITH (fillfactor = 50)`,
    `CREATE FUNCTION ${schema}.advance(text, text, integer, bigint, bigint, bigint, jsonb) RETURNS void
     LANGUAGE plpgsql AS $$ BEGIN
       UPDATE ${schema}.checkpoints SET position = $5, catalog_position = $6, state = coalesce($7, state), error = NULL
       WHERE tenant = $1 AND name = $2 AND epoch = $3 AND position = $4;
       IF NOT FOUND THEN RAISE 'The checkpoint has moved' USING ERRCODE = '${CHECKPOINT_MOVED}'; END IF;
     END $$`,
  ];
}

export class Checkpoints<State> {
  private readonly confirmation: string;

  constructor(
    private readonly schema: string,
    private readonly name: string,
  ) {
    this.confirmation = `SELECT ${schema}.advance($1, $2, $3, $4, $4, $5, NULL) WHERE NOT EXISTS (
      SELECT FROM ${schema}.checkpoints WHERE tenant = $1 AND name = $2 AND epoch = $3 AND position = $4)`;
  }

  /** Fails its whole transaction unless the checkpoint is still `from`, so no commit takes effect twice. */
  advance(from: Checkpoint<State>, to: Checkpoint<State>): Statement {
    const state = to.state === from.state ? null : JSON.stringify(to.state);
    return {
      text: `SELECT ${this.schema}.advance($1, $2, $3, $4, $5, $6, $7)`,
      values: [from.tenant, this.name, from.epoch, from.position, to.position, to.catalogPosition, state],
      prepare: true,
    };
  }

  /** Fails in the same way unless the checkpoint is still there, but writes and locks nothing. */
  confirm({ tenant, epoch, position, catalogPosition }: Checkpoint<State>): Statement {
    return { text: this.confirmation, values: [tenant, this.name, epoch, position, catalogPosition], prepare: true };
  }

  save(checkpoint: Omit<Checkpoint<State>, 'name' | 'error'>, ifPresent: 'keep' | 'replace'): Statement {
    const { tenant, epoch, position, catalogPosition, state } = checkpoint;
    const replace = 'UPDATE SET epoch = $3, position = $4, catalog_position = $5, state = $6, error = NULL';
    return {
      text: `INSERT INTO ${this.schema}.checkpoints VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (tenant, name) DO ${ifPresent === 'keep' ? 'NOTHING' : replace}`,
      values: [tenant, this.name, epoch, position, catalogPosition, JSON.stringify(state)],
    };
  }

  remove(tenant: string): Statement {
    return {
      text: `DELETE FROM ${this.schema}.checkpoints WHERE tenant = $1 AND name = $2`,
      values: [tenant, this.name],
    };
  }

  recordError(tenant: string, message: string | null): Statement {
    return {
      text: `UPDATE ${this.schema}.checkpoints SET error = $3 WHERE tenant = $1 AND name = $2`,
      values: [tenant, this.name, message],
    };
  }

  async read(sql: Sql, tenant: string, lock: '' | 'FOR UPDATE' = ''): Promise<Checkpoint<State> | undefined> {
    const text = `SELECT ${COLUMNS} FROM ${this.schema}.checkpoints WHERE tenant = $1 AND name = $2 ${lock}`;
    const [cells] = await sql.run({ text, values: [tenant, this.name], prepare: true });
    return cells && this.parse(cells);
  }

  /** Of the given tenants, or of all. */
  async readMany(sql: Sql, tenants?: readonly string[]): Promise<Map<string, Checkpoint<State>>> {
    const [only, ...others] = tenants ?? [];
    if (only !== undefined && others.length === 0) {
      // The usual case, and measurably quicker than a list of one once there are many tenants.
      const checkpoint = await this.read(sql, only);
      return new Map(checkpoint && [[only, checkpoint]]);
    }
    const all = `SELECT ${COLUMNS} FROM ${this.schema}.checkpoints WHERE name = $1`;
    const rows = await sql.run({
      text: tenants ? `${all} AND tenant = ANY(string_to_array($2, ','))` : all,
      values: tenants ? [this.name, tenants.join(',')] : [this.name],
      prepare: true,
    });
    return new Map(rows.map((cells) => this.parse(cells)).map((checkpoint) => [checkpoint.tenant, checkpoint]));
  }

  private parse([tenant, , epoch, position, catalogPosition, state, error]: Cells): Checkpoint<State> {
    return {
      tenant: tenant ?? '',
      name: this.name,
      epoch: Number(epoch),
      position: Number(position),
      catalogPosition: Number(catalogPosition),
      state: JSON.parse(state ?? 'null') as State,
      error: error ?? null,
    };
  }
}
