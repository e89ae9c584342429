import type { Extension } from '../../contracts/filters/filter.js';
import type { Condition, Hop, Related, RowSet, Term, TextSearch } from '../row-store.js';
import { comparisonSql, filterSql, treeSql } from './filter-sql.js';
import type { Layout } from './layout.js';
import { operandSql, type Expression, type RowSource } from './operand-sql.js';
import { Parameters } from './parameters.js';
import { searchSql } from './search-sql.js';

/** A set of rows under an alias. */
export interface Scan extends RowSource {
  /** What follows `FROM`. */
  from: string;
  rows: RowSet;
  /** Set when the rows are read from the table's history. */
  versioned: boolean;
}

/** The parts of one `SELECT` over sets of rows, which share its parameters and aliases. */
export class Select {
  readonly parameters = new Parameters();
  private readonly joined: { parent: Scan; hop: Hop; scan: Scan; sql: string }[] = [];
  private aliases = 0;

  constructor(private readonly layout: Layout) {}

  /** History is here for every provider, so it also stands in for a MongoDB table in a query across providers. */
  scan(rows: RowSet): Scan {
    const { table } = rows;
    const versioned = rows.asOf !== undefined || rows.deleted !== undefined || table.provider === 'mongodb';
    const relation = versioned ? this.layout.history(table) : this.layout.rows(table);
    const alias = `t${this.aliases++}`;
    return { schema: table.schema, form: relation.form, alias, from: `${relation.sql} ${alias}`, rows, versioned };
  }

  /** True for the scan's rows. `filter` takes the place of the set's own. */
  where(scan: Scan, filter: Condition = scan.rows.filter): string {
    const test = treeSql(filter, scan, this.parameters, (extension) => this.extensionSql(extension, scan));
    return scan.versioned ? `${this.versionSql(scan)} AND ${test}` : test;
  }

  /** Adds to `joins` whatever the term goes through. */
  term(root: Scan, { via, operand }: Term): Expression {
    const scan = via.reduce((parent, hop) => this.join(parent, hop), root);
    return operandSql(operand, scan, this.parameters);
  }

  get joins(): string {
    return this.joined.map(({ sql }) => sql).join('');
  }

  private join(parent: Scan, hop: Hop): Scan {
    const earlier = this.joined.find((join) => join.parent === parent && join.hop === hop);
    if (earlier) return earlier.scan;
    const scan = this.scan(hop.target);
    this.joined.push({ parent, hop, scan, sql: ` LEFT JOIN ${scan.from} ON ${this.hopSql(parent, hop, scan)}` });
    return scan;
  }

  private extensionSql(extension: Extension, parent: Scan): string {
    const test = extension as Related | TextSearch;
    if (test.kind === 'search') return searchSql(test, parent, this.parameters);
    const scan = this.scan(test.target);
    return `EXISTS (SELECT FROM ${scan.from} WHERE ${this.hopSql(parent, test, scan)})`;
  }

  private hopSql(parent: Scan, { from, to }: Hop, scan: Scan): string {
    const pairs = from.map((field, index) =>
      comparisonSql(
        operandSql({ field: to[index] ?? '' }, scan, this.parameters),
        'eq',
        operandSql({ field }, parent, this.parameters),
      ),
    );
    return [...pairs, this.where(scan)].join(' AND ');
  }

  private versionSql(scan: Scan): string {
    const { alias, rows } = scan;
    const live = `${alias}.operation <> 'delete'`;
    const shown = rows.deleted ? `(${live} OR ${filterSql(rows.deleted, scan, this.parameters)})` : live;
    if (rows.asOf === undefined) return `${alias}.valid_to IS NULL AND ${shown}`;
    const position = `${this.parameters.add(rows.asOf)}::bigint`;
    return `${alias}.valid_from <= ${position} AND (${alias}.valid_to IS NULL OR ${alias}.valid_to > ${position}) AND ${shown}`;
  }
}
