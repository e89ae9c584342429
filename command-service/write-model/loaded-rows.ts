import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Personal } from '../../contracts/events/event.js';
import { inTodaysForm, pastConversions, sameFormSince } from '../../contracts/evolution/conversions.js';
import { fieldsIn } from '../../contracts/filters/filter.js';
import { matches } from '../../contracts/filters/matches.js';
import { parseJson } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import type { Allowance, Cells, Statement } from '../../platform/postgres/pipeline.js';
import { readInIndexOrder } from '../../storage/postgres/each-page.js';
import { filterSql } from '../../storage/postgres/filter-sql.js';
import { Parameters } from '../../storage/postgres/parameters.js';
import type { Lookup, Scan } from '../command.js';
import { tableOfClaim, type StoredRow } from './claims.js';
import { NO_COUNTERS, type Counters, type RowState } from './row-state.js';
import type { ClaimTest } from './unheld-claims.js';

/** Runs statements against the write model, and gives the rows of each. */
export type RunAll = (statements: readonly Statement[]) => Promise<Cells[][]>;

// Each LIMIT keeps its look-up an index probe, whatever the planner believed when the table was small.
const HELD = `string_to_table($2, E'\\n') WITH ORDINALITY wanted(claim, place),
  LATERAL (SELECT _row FROM varve_write.claims c WHERE tenant = $1 AND c.claim = wanted.claim LIMIT $3) held`;
export const ROW_COLUMNS = '_row, _version, deleted, data, position, personal, erased_at';
const rowOf = (table: string, id: string): string =>
  `LATERAL (SELECT ${ROW_COLUMNS} FROM varve_write.rows r
            WHERE tenant = $1 AND table_id = ${table} AND r._row = ${id} LIMIT 1) found`;

const SELECT_HOLDERS = `SELECT place, _row FROM ${HELD}`;
const SELECT_HOLDER_ROWS = `SELECT place, found.* FROM ${HELD}, ${rowOf("split_part(claim, '.', 1)::integer", 'held._row')}`;
const SELECT_ROWS = `SELECT (w -> 0)::integer, found.* FROM jsonb_array_elements($2) w, ${rowOf('(w -> 0)::integer', '(w -> 1)::bigint')}`;
const SELECT_REQUESTS = `
  SELECT wanted, position FROM json_array_elements_text($2) wanted,
  LATERAL (SELECT position FROM varve_write.requests WHERE tenant = $1 AND request = wanted LIMIT 1) found`;

const UNJUDGED_PAGE = 2000;
const NO_HOLDERS: readonly number[] = [];

interface Step {
  statement: Statement;
  take(rows: Cells[]): void;
}

/** The part of the write model that one batch has asked for, as it stood before the batch. */
export class LoadedRows implements RowState {
  private readonly rows = new Map<string, StoredRow>();
  private readonly claims = new Map<string, number[]>();
  private readonly claimsWithRows = new Set<string>();
  /** The position of the commit that each idempotency key made. */
  readonly requests = new Map<string, number>();
  /** Of the values of the rows that were looked up. */
  characters = 0;

  /** At most `holderLimit` holders of a claim are read, which must be more than any batch can change. */
  constructor(
    private readonly tenant: string,
    private readonly catalog: Catalog,
    private readonly runAll: RunAll,
    private readonly allCounters: ReadonlyMap<number, Counters>,
    private readonly holderLimit: number,
    private readonly isUnheld: ClaimTest = () => false,
  ) {}

  row(table: number, id: number): StoredRow {
    const row = this.rows.get(`${table}/${id}`);
    if (!row) throw new Error(`Row ${id} of table ${table} was not loaded`);
    return row;
  }

  holders(claim: string): readonly number[] {
    const holders = this.isUnheld(claim) ? NO_HOLDERS : this.claims.get(claim);
    if (!holders) throw new Error(`A claim on table ${tableOfClaim(claim)} was not loaded`);
    return holders;
  }

  counters(table: number): Counters {
    return this.allCounters.get(table) ?? NO_COUNTERS;
  }

  /** One round trip for all of the look-ups, or undefined if all are here. Past the allowance, nothing is kept. */
  load(lookups: readonly Lookup[], requests: readonly string[] = [], allowance?: Allowance): Promise<void> | undefined {
    const withRows = new Set<string>();
    const bare = new Set<string>();
    const rows: (readonly [number, number])[] = [];
    for (const lookup of lookups) {
      for (const claim of lookup.holders ?? []) {
        if (!this.isUnheld(claim) && !this.claimsWithRows.has(claim)) withRows.add(claim);
      }
      for (const claim of lookup.claims ?? []) {
        if (!this.isUnheld(claim) && !this.claims.has(claim) && !withRows.has(claim)) bare.add(claim);
      }
      for (const row of lookup.rows ?? []) if (!this.rows.has(`${row[0]}/${row[1]}`)) rows.push(row);
    }
    const steps: Step[] = [];
    if (bare.size > 0) steps.push(this.claimStep([...bare], false));
    if (withRows.size > 0) steps.push(this.claimStep([...withRows], true));
    if (rows.length > 0) steps.push(this.rowStep(rows));
    if (requests.length > 0) steps.push(this.requestStep(requests));
    if (steps.length === 0) return undefined;
    return this.runAll(steps.map(({ statement }) => ({ allowance, ...statement }))).then((results) => {
      if (allowance && allowance.left < 0) return;
      steps.forEach((step, index) => {
        step.take(results[index] ?? []);
      });
    });
  }

  async scan(request: Scan, allowance?: Allowance): Promise<StoredRow[]> {
    const { table, filter, limit, passing } = request;
    // PostgreSQL cannot judge a row whose filtered fields are stored in an earlier form.
    const since = sameFormSince(pastConversions(this.catalog, table.id), fieldsIn(filter));
    const rows: StoredRow[] = [];
    for (let afterRow: number | undefined = request.afterRow ?? 0; afterRow !== undefined && rows.length < limit;) {
      const size = since > 0 ? UNJUDGED_PAGE : limit;
      const page = await this.candidates({ ...request, afterRow, limit: size }, since, allowance);
      for (const row of page) if ((row.position ?? 0) >= since || matches(filter, row.values)) rows.push(row);
      afterRow = page[size - 1]?.id;
    }
    rows.splice(limit);
    if (!passing) for (const row of rows) this.rows.set(`${table.id}/${row.id}`, row);
    return rows;
  }

  private async candidates(request: Scan, since: number, allowance?: Allowance): Promise<StoredRow[]> {
    const { table, filter, afterRow = 0, limit, withDeleted, changedAfter = 0 } = request;
    const parameters = new Parameters();
    const text = `SELECT ${ROW_COLUMNS} FROM varve_write.rows r
      WHERE tenant = ${parameters.add(this.tenant)} AND table_id = ${parameters.add(table.id)}
        AND _row > ${parameters.add(afterRow)} AND position > ${parameters.add(changedAfter)}
        ${withDeleted ? '' : 'AND NOT deleted'}
        AND CASE WHEN tenant = $1 AND table_id = $2 AND position >= ${parameters.add(since)}
          THEN ${filterSql(filter, { schema: table.schema, form: 'document', alias: 'r' }, parameters)} ELSE true END
      ORDER BY _row LIMIT ${parameters.add(limit)}`;
    const found = await readInIndexOrder({ runAll: this.runAll }, { text, values: parameters.values, allowance });
    return found.map((cells) => parseStoredRow(this.catalog, table.id, cells));
  }

  private claimStep(claims: readonly string[], withRows: boolean): Step {
    return {
      statement: this.statement(withRows ? SELECT_HOLDER_ROWS : SELECT_HOLDERS, claims.join('\n'), this.holderLimit),
      take: (found) => {
        for (const claim of claims) {
          this.claims.set(claim, []);
          if (withRows) this.claimsWithRows.add(claim);
        }
        for (const [place, ...cells] of found) {
          const claim = claims[Number(place) - 1] ?? '';
          this.claims.get(claim)?.push(Number(cells[0]));
          if (withRows) this.keep(tableOfClaim(claim), cells);
        }
      },
    };
  }

  private rowStep(rows: readonly (readonly [number, number])[]): Step {
    return {
      statement: this.statement(SELECT_ROWS, JSON.stringify(rows)),
      take: (found) => {
        for (const [table, ...cells] of found) this.keep(Number(table), cells);
      },
    };
  }

  private requestStep(requests: readonly string[]): Step {
    return {
      statement: this.statement(SELECT_REQUESTS, JSON.stringify(requests)),
      take: (found) => {
        for (const [request, position] of found) this.requests.set(request ?? '', Number(position));
      },
    };
  }

  private statement(text: string, ...values: (string | number)[]): Statement {
    return { text, values: [this.tenant, ...values], prepare: true };
  }

  private keep(table: number, cells: Cells): void {
    const row = parseStoredRow(this.catalog, table, cells);
    this.characters += cells[3]?.length ?? 0;
    this.rows.set(`${table}/${row.id}`, row);
  }
}

/** A row is stored as it was last written, and converted as it is read. So a schema change need not rewrite it. */
export function parseStoredRow(catalog: Catalog, table: number, cells: Cells): StoredRow {
  const [id, version, deleted, data, position, personal, erasedAt] = cells;
  return {
    id: Number(id),
    version: Number(version),
    deleted: deleted === 't',
    values: inTodaysForm(
      pastConversions(catalog, table),
      Number(id),
      parseJson(data ?? '') as Values,
      Number(position),
    ),
    position: Number(position),
    personal: personal ? (JSON.parse(personal) as Personal) : undefined,
    erasedAt: erasedAt ? (JSON.parse(erasedAt) as StoredRow['erasedAt']) : undefined,
  };
}
