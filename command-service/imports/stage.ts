// The first pass of an import: every cell is read and cast, and the rows are compared with each other.
import type { Table } from '../../contracts/catalog/entries.js';
import { fieldsIn } from '../../contracts/filters/filter.js';
import type { Limits } from '../../contracts/limits.js';
import { defaultValues } from '../../contracts/records/cast-row.js';
import type { TableSchema } from '../../contracts/schema/table-schema.js';
import { isBlank } from '../../platform/tabular/csv-records.js';
import { FileRefusal, MOST_PROBLEMS, type FileProblem } from '../../platform/tabular/file-problems.js';
import type { ReadOptions } from '../../platform/tabular/read-options.js';
import { expectedNames, RowReader } from '../../platform/tabular/row-reader.js';
import { openTableFile, type FileRow, type TableFile } from '../../platform/tabular/table-file.js';
import { fieldNames } from '../records/integrity.js';
import { patched } from '../records/row-draft.js';
import { uniqueClaim, uniqueRulesOf } from '../write-model/claims.js';
import type { ImportMode } from './decide-import.js';
import type { Spool } from './spool.js';
import { StagedRows, type StagedRow } from './staged-rows.js';
import type { UploadedPart } from './upload.js';

export interface TableImport {
  table: Table;
  sources: [UploadedPart, ...UploadedPart[]];
  options: ReadOptions;
  /** The schema that came with the files. */
  described?: TableSchema;
}

export interface Staging {
  rows: StagedRows;
  warnings: FileProblem[];
}

interface Input {
  table: Table;
  file: TableFile;
  reader: RowReader;
}

const TOTAL = /^\s*(grand |sub-?)?(totals?|sum):?\s*$/i;

/** `checkpoint` is called between pieces of work, and throws to give up. */
export async function stage(
  imports: readonly TableImport[],
  mode: ImportMode,
  spool: Spool,
  limits: Limits,
  checkpoint: () => void,
): Promise<Staging> {
  const inputs: Input[] = [];
  for (const { table, sources, options, described } of imports) {
    const file = await openTableFile({ sources, options, fieldNames: expectedNames(table, described), limits });
    inputs.push({ table, file, reader: new RowReader(table, file, options, described) });
  }
  // Once, unless the end of a file shows that its dates or numbers were read under the wrong convention.
  for (;;) {
    const pass = new Pass(new StagedRows(spool), mode);
    for (const input of inputs) await pass.read(input, checkpoint);
    const spellings = inputs.map(({ reader }) => reader.settleSpellings());
    const doubts = spellings.flatMap(({ problems }) => problems);
    if (doubts.length > 0) throw new FileRefusal(doubts);
    if (spellings.some(({ changed }) => changed)) continue;
    if (pass.faults.length > 0) throw new FileRefusal(pass.faults);
    if (pass.repeats.length > 0) throw new FileRefusal(pass.repeats, { status: 409, code: 'CONFLICT' });
    const warnings = [
      ...inputs.flatMap(({ reader }) => reader.warnings),
      ...spellings.flatMap(({ notes }) => notes),
      ...pass.warnings,
    ];
    return { rows: pass.rows, warnings: warnings.slice(0, MOST_PROBLEMS) };
  }
}

class Pass {
  readonly faults: FileProblem[] = [];
  readonly repeats: FileProblem[] = [];
  readonly warnings: FileProblem[] = [];

  constructor(
    readonly rows: StagedRows,
    private readonly mode: ImportMode,
  ) {}

  async read({ table, file, reader }: Input, checkpoint: () => void): Promise<void> {
    let last: FileRow | undefined;
    for await (const batch of file.rows()) {
      checkpoint();
      for (const row of batch) {
        // Rows are read on after the last problem that is told, for what they show of the file's conventions.
        const { values, problems } = reader.read(row);
        if (problems.length > 0) this.faults.push(...problems.slice(0, MOST_PROBLEMS - this.faults.length));
        else if (this.faults.length === 0) this.add({ table, file: row.file, line: row.line, values });
      }
      last = batch.at(-1) ?? last;
      await this.rows.flush();
    }
    const label = last?.cells.find((cell) => !isBlank(cell));
    if (file.csv && typeof label === 'string' && TOTAL.test(label)) {
      const message =
        'looks like a row of totals, and is imported like any other. To leave it out, list it in skip_rows';
      this.warnings.push({ file: last?.file, line: last?.line, message });
    }
  }

  private add(row: StagedRow): void {
    const { table, file, line, values } = row;
    // An upsert leaves the columns that the file lacks as they are stored, so what it claims by them is not known here.
    const isWhole = this.mode.op === 'create';
    const defaults = defaultValues(table);
    const known = isWhole && Object.keys(defaults).length > 0 ? patched(defaults, values) : values;
    for (const key of uniqueRulesOf(table)) {
      if (!isWhole && key.where && !fieldsIn(key.where).every((field) => field in values)) continue;
      const claim = uniqueClaim(table, key, known);
      const earlier = claim === undefined ? undefined : this.rows.claims.add(claim, this.rows.count);
      if (earlier === undefined || this.repeats.length >= MOST_PROBLEMS) continue;
      const origin = this.rows.originOf(earlier);
      const message = `must be unique, and repeats line ${origin.line}${origin.file === file ? '' : ` of ${origin.file}`}`;
      this.repeats.push({ file, line, column: fieldNames(table, key.fields), message });
    }
    this.rows.add(row);
  }
}
