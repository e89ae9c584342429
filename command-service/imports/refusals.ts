import { Refusal } from '../../contracts/errors.js';
import { stringifyJson } from '../../contracts/json/json.js';
import { presentValue } from '../../contracts/records/present-row.js';
import { fieldNamed } from '../../contracts/schema/table-schema.js';
import { FileRefusal, MOST_PROBLEMS, quote, type FileProblem } from '../../platform/tabular/file-problems.js';
import type { ImportStep } from './decide-import.js';
import type { StagedRow } from './staged-rows.js';

/** A decider names rows by their index among `staged`, and people need their lines. */
export function problemsIn(refusal: Refusal, staged: readonly StagedRow[]): FileProblem[] {
  const problems = refusal.details.problems?.slice(0, MOST_PROBLEMS) ?? [];
  if (problems.length === 0) return [{ message: refusal.message }];
  return problems.map(({ row: index, field: column, message }) => {
    const row = staged[index ?? -1];
    const field = row && column !== undefined ? fieldNamed(row.table.schema, column) : undefined;
    const value = field ? presentValue(field, row?.values[field.id]) : null;
    const shown = value === null ? '' : `${quote(typeof value === 'string' ? value : stringifyJson(value))} `;
    return { file: row?.file, line: row?.line, column, message: shown + message };
  });
}

/** Says exactly how far the import got. `staged` are the rows of the commit that failed. */
export function stoppedAfter({ done, total }: ImportStep, refusal: Refusal, staged: readonly StagedRow[]): Refusal {
  if (done === 0)
    return refusal.details.problems?.length ? new FileRefusal(problemsIn(refusal, staged), refusal) : refusal;
  const { file, line } = staged[0] ?? {};
  const next = `line ${line}${file === undefined ? '' : ` of ${file}`}`;
  const title = `The import stopped after ${done} of ${total} rows, before ${next}, and goes on from there if it is sent again`;
  return new FileRefusal(problemsIn(refusal, staged), refusal, { title, imported: done });
}
