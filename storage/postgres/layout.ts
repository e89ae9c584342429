// Where a tenant's read models are in PostgreSQL. Names come from ids and a generation, never from a user's text.
import { escapeIdentifier } from 'pg';
import type { Table } from '../../contracts/catalog/entries.js';
import type { FieldType } from '../../contracts/schema/table-schema.js';

/** The generation that holds each read model. A rebuild of some tables moves only those to a later one. */
export interface Placement {
  generation: number;
  tables: Record<string, number>;
  /** Made up when the read models start from nothing. It ties what MongoDB holds to them, and so to this log. */
  lineage?: string;
}

/**
 * A physical table of rows. Each has the columns `_row bigint` and `_version integer`. With `columns` it has a typed
 * column for each field, named by its id. With `document` its values are in `data jsonb`.
 */
export interface Relation {
  /** Unqualified, for naming indexes. */
  name: string;
  /** Qualified and quoted. */
  sql: string;
  form: 'columns' | 'document';
}

export class Layout {
  readonly schemaName: string;
  readonly schema: string;

  constructor(
    readonly tenant: string,
    readonly placement: Placement,
  ) {
    this.schemaName = `varve_read_${tenant}`;
    this.schema = escapeIdentifier(this.schemaName);
  }

  get catalog(): string {
    return `${this.schema}._g${this.placement.generation}_catalog`;
  }

  get audit(): string {
    return `${this.schema}._g${this.placement.generation}_audit`;
  }

  /** The current rows of a `flat_table` or `jsonb` table. */
  rows(table: Table): Relation {
    return this.relation(table, 'rows', table.provider === 'flat_table' ? 'columns' : 'document');
  }

  /**
   * Every version of every row. Besides a document's columns it has `operation`, `actor`, `time`, and the positions
   * `valid_from` and `valid_to` (exclusive; null while current). A `delete` version keeps the row's last values.
   */
  history(table: Table): Relation {
    return this.relation(table, 'history', 'document');
  }

  generationOf(table: Table): number {
    return this.placement.tables[table.id] ?? this.placement.generation;
  }

  private relation(table: Table, role: string, form: Relation['form']): Relation {
    const name = `_g${this.generationOf(table)}_t${table.id}_s${table.shape}_${role}`;
    return { name, sql: `${this.schema}.${name}`, form };
  }
}

const TEXT = 'text COLLATE "C"';

export const COLUMN_TYPES: Readonly<Record<FieldType, string>> = {
  string: TEXT,
  integer: 'bigint',
  number: 'numeric',
  boolean: 'boolean',
  date: 'date',
  time: 'time',
  datetime: 'timestamptz',
  year: 'bigint',
  yearmonth: TEXT,
  duration: TEXT,
  geopoint: 'jsonb',
  geojson: 'jsonb',
  object: 'jsonb',
  array: 'jsonb',
  list: 'jsonb',
  any: 'jsonb',
};

/** The column's type without a collation, as a cast takes it. */
export function bareType(type: FieldType): string {
  return COLUMN_TYPES[type] === TEXT ? 'text' : COLUMN_TYPES[type];
}
