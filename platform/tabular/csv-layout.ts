import type { Limits } from '../../contracts/limits.js';
import { looseName } from './column-matching.js';
import { csvRecords, isBlank, type CsvRecord } from './csv-records.js';
import type { FileSource } from './decode.js';
import { FileRefusal, unreadable } from './file-problems.js';
import type { ReadOptions } from './read-options.js';

export interface CsvLayout {
  /** The given options, with the dialect settled. */
  options: ReadOptions;
  /** Empty if the file has no header. */
  header: CsvRecord[];
  /** What stands above the header, and is not read. */
  preamble: CsvRecord[];
  width: number;
}

interface Trial {
  options: ReadOptions;
  records: CsvRecord[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_RECORDS = 100;
const SAMPLE_CHARACTERS = 256 * 1024;

/** Settles the delimiter and finds the header, from the first records. The table's field names help, if there are any. */
export async function findLayout(
  source: FileSource,
  given: ReadOptions,
  fieldNames: readonly string[],
  limits: Limits,
): Promise<CsvLayout> {
  const known = new Set(fieldNames.map(looseName));
  const namesIn = ({ cells }: CsvRecord): number =>
    new Set(cells.map(looseName).filter((name) => known.has(name))).size;
  const trials = await tryDialects(source, given, limits);
  const mostNames = ({ records }: Trial): number => Math.max(0, ...records.map(namesIn));
  const { options, records } = best(best(trials, mostNames), regularity)[0] as Trial;
  const first = records[0];
  if (!first) throw unreadable({ file: source.name, message: 'the file is empty' });
  if (given.header === false) return { options, header: [], preamble: [], width: first.cells.length };

  const rows = given.header_rows?.length ? given.header_rows : undefined;
  const named = rows ? [] : best(records, namesIn).filter(namesIn);
  const header = rows ? records.filter(({ row }) => rows.includes(row)) : [named[0] ?? likelyHeader(records) ?? first];
  const top = header[0];
  if (!top) throw unreadable({ file: source.name, message: 'header_rows names no row that has any text' });
  const spaced = top.cells.length > 1 && top.cells.slice(1).every((cell) => /^ \S/.test(cell));
  const settled = { ...options, skip_initial_space: given.skip_initial_space ?? spaced };
  // Read again, since a space before a quote changes what the quote means.
  const reread = settled.skip_initial_space ? await sample(source, settled, limits) : records;
  return {
    options: settled,
    header: reread.filter(({ row }) => header.some((record) => record.row === row)),
    preamble: rows ? [] : records.filter(({ row }) => row < top.row),
    width: Math.max(...header.map(({ cells }) => cells.length)),
  };
}

export function isContent(
  { row, cells }: CsvRecord,
  { skip_rows: skipped, comment_char: comment }: ReadOptions,
): boolean {
  return !cells.every(isBlank) && !skipped?.includes(row) && !(comment && cells[0]?.startsWith(comment));
}

async function tryDialects(source: FileSource, given: ReadOptions, limits: Limits): Promise<Trial[]> {
  const delimiters = given.format === 'tsv' ? ['\t', ...DELIMITERS] : DELIMITERS;
  const trials: Trial[] = [];
  let firstFailure: unknown;
  for (const delimiter of given.delimiter === undefined ? new Set(delimiters) : [given.delimiter]) {
    const options = { ...given, delimiter };
    try {
      trials.push({ options, records: await sample(source, options, limits) });
    } catch (error) {
      if (!(error instanceof FileRefusal)) throw error;
      firstFailure ??= error;
    }
  }
  if (trials.length === 0) throw firstFailure;
  return trials;
}

/** A fault after the first record is left for the full reading to report, so that it cannot sway the choice. */
async function sample(source: FileSource, options: ReadOptions, limits: Limits): Promise<CsvRecord[]> {
  const records: CsvRecord[] = [];
  let characters = 0;
  const wanted = SAMPLE_RECORDS + Math.min(Math.max(0, ...(options.header_rows ?? [])), 10 * SAMPLE_RECORDS);
  try {
    for await (const batch of csvRecords(source, options, limits)) {
      for (const record of batch) {
        // Excel's hint: `sep=;`
        const text = record.cells.join(options.delimiter);
        if ((record.row === 1 && /^sep=.?$/i.test(text)) || !isContent(record, options)) continue;
        if (records.push(record) === wanted || (characters += text.length) > SAMPLE_CHARACTERS) return records;
      }
    }
  } catch (error) {
    if (records.length === 0 || !(error instanceof FileRefusal)) throw error;
  }
  return records;
}

/** How many records share the commonest width above one. The wider wins a tie. */
function regularity({ records }: Trial): number {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const scores = [...counts].map(([width, count]) => (width > 1 ? count + 1 - 1 / width : 0));
  return Math.max(0, ...scores);
}

/** The first record that is about as full as the table, unless a fuller one follows an empty row. */
function likelyHeader(records: readonly CsvRecord[]): CsvRecord | undefined {
  const filled = ({ cells }: CsvRecord): number => cells.filter((cell) => !isBlank(cell)).length;
  const fullest = Math.max(...records.map(filled));
  const firstFullest = records.findIndex((record) => filled(record) === fullest);
  const [above, candidate] = [records[firstFullest - 1], records[firstFullest]];
  if (above && candidate && candidate.row > above.row + 1) return candidate;
  const widest = Math.max(...records.map(({ cells }) => cells.length));
  // A table that is one cell wide at its top has a title there only if the rest agree on more.
  const mostlyNarrow = records.filter(({ cells }) => cells.length === 1).length > records.length / 2;
  if (mostlyNarrow) return records[0];
  const hasUnnamedIndex = (record: CsvRecord): boolean => isBlank(record.cells[0]) && filled(record) === widest - 1;
  return records.find((record) => filled(record) > fullest / 2 || hasUnnamedIndex(record));
}

/** Those with the highest score, in their order. */
function best<T>(items: readonly T[], score: (item: T) => number): T[] {
  const scores = items.map(score);
  const highest = Math.max(...scores);
  return items.filter((_item, index) => scores[index] === highest);
}
