import type { Table } from '../../contracts/catalog/entries.js';
import { parseJson, stringifyJson } from '../../contracts/json/json.js';
import type { Values } from '../../contracts/records/row.js';
import { KeyIndex } from '../../platform/tabular/key-index.js';
import { NumberList } from '../number-list.js';
import { partsOf } from '../write-model/claims.js';
import type { Spool } from './spool.js';

/** Where a row came from. */
export interface Origin {
  table: Table;
  file: string | undefined;
  line: number;
}

export interface StagedRow extends Origin {
  values: Values;
}

/** The rows of one import, cast and numbered from 0. Their values are on disk, and only a few numbers each in memory. */
export class StagedRows {
  /** The row that makes each claim on a unique key. */
  readonly claims = new KeyIndex();
  private readonly keyed = new NumberList();
  private readonly offsets = new NumberList();
  private readonly lines = new NumberList();
  private readonly runs: { first: number; table: Table; file: string | undefined }[] = [];
  private unwritten = '';

  constructor(private readonly spool: Spool) {
    this.offsets.push(spool.size);
  }

  get count(): number {
    return this.lines.length;
  }

  add({ table, file, line, values }: StagedRow): void {
    const run = this.runs.at(-1);
    if (run?.table !== table || run.file !== file) this.runs.push({ first: this.count, table, file });
    const text = `${stringifyJson(values)},`;
    this.unwritten += text;
    this.offsets.push(this.offsets.at(this.count) + Buffer.byteLength(text));
    this.lines.push(line);
    this.keyed.push(partsOf(table.schema.primaryKey.fields, values) ? 1 : 0);
  }

  /** Rows can be read only once they are flushed. */
  flush(): Promise<void> {
    const bytes = Buffer.from(this.unwritten);
    this.unwritten = '';
    return this.spool.append(bytes);
  }

  bringsKey(row: number): boolean {
    return this.keyed.at(row) === 1;
  }

  bytesOf(first: number, end = first + 1): number {
    return this.offsets.at(end) - this.offsets.at(first);
  }

  /** Where each table's rows begin, and where they end. */
  tableRanges(): [start: number, end: number][] {
    const starts = this.runs.filter((run, at) => run.table !== this.runs[at - 1]?.table).map(({ first }) => first);
    return starts.map((start, at) => [start, starts[at + 1] ?? this.count]);
  }

  originOf(row: number): Origin {
    const run = this.runs.findLast(({ first }) => first <= row);
    if (!run) throw new Error(`Row ${row} was not staged`);
    return { table: run.table, file: run.file, line: this.lines.at(row) };
  }

  read(rows: Int32Array): StagedRow[] {
    const pieces: Buffer[] = [];
    let start: number | undefined;
    for (const [place, row] of rows.entries()) {
      start ??= this.offsets.at(row);
      if (rows[place + 1] === row + 1) continue;
      pieces.push(this.spool.read(start, this.offsets.at(row + 1)));
      start = undefined;
    }
    const all = parseJson(`[${Buffer.concat(pieces).toString().slice(0, -1)}]`) as Values[];
    return all.map((values, place) => {
      const { table, file, line } = this.originOf(rows[place] ?? 0);
      return { table, file, line, values };
    });
  }
}
