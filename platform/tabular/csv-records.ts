import { CsvError, Parser } from 'csv-parse';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { countLineEnds, decode, type FileSource } from './decode.js';
import { tooManyColumns, unreadable } from './file-problems.js';
import type { ReadOptions } from './read-options.js';

export interface CsvRecord {
  /** Where it begins. */
  line: number;
  /** As a spreadsheet numbers it. It falls behind `line` after a cell of several lines. */
  row: number;
  cells: string[];
}

const LINE_ENDS = ['\r\n', '\n', '\r'];
const SPREADSHEET_COLUMNS = 16_384;
const LINE_END = /[\r\n]/;

/** Takes the records as they are parsed, so that an error loses none and each piece of text gives one batch. */
class BatchParser extends Parser {
  private batch: CsvRecord[] = [];
  line = 1;
  row = 1;

  override push(cells: string[] | null): boolean {
    if (cells === null) return super.push(null);
    this.batch.push({ line: this.line++, row: this.row++, cells });
    for (const cell of cells) if (LINE_END.test(cell)) this.line += countLineEnds(cell);
    return true;
  }

  /** Without text, it ends the file. */
  feed(text?: string): Promise<{ records: CsvRecord[]; error?: Error | null }> {
    return new Promise((resolve) => {
      const done = (error?: Error | null): void => resolve({ records: this.batch.splice(0), error });
      if (text === undefined) this.end(done);
      else this.write(text, done);
    });
  }
}

/** Every record, empty ones too. */
export async function* csvRecords(
  source: FileSource,
  options: ReadOptions,
  limits: Limits,
): AsyncGenerator<CsvRecord[]> {
  let delivered = 0;
  // Quotes are relaxed only for a file that needs it (`5" disk`), since that also hides a quote left open.
  for (const relaxQuotes of [false, true]) {
    const parser = createParser(options, relaxQuotes, limits);
    let failure: Error | null | undefined;
    let unfinished = 0;
    for await (const text of thenEnd(decode(source, options.encoding))) {
      const { records, error } = await parser.feed(text);
      // The parser's own bound counts only what is in the cells, and a line may be nothing but delimiters.
      unfinished = records.length > 0 ? 0 : unfinished + (text?.length ?? 0);
      const tooWide = records.find(({ cells }) => cells.length > Math.max(SPREADSHEET_COLUMNS, limits.fields));
      if (tooWide) throw tooManyColumns({ file: source.name, line: tooWide.line }, limits);
      if (unfinished > 4 * limits.rowBytes)
        throw unreadable({ file: source.name, line: parser.line, message: tooLong(limits) });
      yield records.filter(({ row }) => row > delivered);
      if ((failure = error)) break;
    }
    if (!failure) return;
    if (!(failure instanceof CsvError)) throw failure;
    if (relaxQuotes || failure.code !== 'INVALID_OPENING_QUOTE') {
      throw unreadable({ file: source.name, line: parser.line, message: explain(failure, limits) });
    }
    delivered = parser.row - 1;
  }
}

export function isBlank(cell: unknown): boolean {
  return cell === undefined || (typeof cell === 'string' && cell.trim() === '');
}

function createParser(options: ReadOptions, relaxQuotes: boolean, limits: Limits): BatchParser {
  const { delimiter = ',', quote_char: quote = '"', escape_char: escape, line_terminator: terminator } = options;
  const parser = new BatchParser({
    delimiter,
    quote: quote || false,
    escape: escape || quote || false,
    record_delimiter: terminator && !LINE_ENDS.includes(terminator) ? terminator : LINE_ENDS,
    ltrim: options.skip_initial_space,
    relax_column_count: true,
    relax_quotes: relaxQuotes,
    max_record_size: 2 * limits.rowBytes,
  });
  return parser.on('error', () => undefined);
}

async function* thenEnd(texts: AsyncIterable<string>): AsyncGenerator<string | undefined> {
  yield* texts;
  yield undefined;
}

function tooLong(limits: Limits): string {
  return `the row is larger than ${describeLimit(limits, 'rowBytes')}, or a quote in it is never closed`;
}

function explain(error: CsvError, limits: Limits): string {
  const plainQuotes = 'If quotes are plain text in this file, set quote_char to nothing';
  switch (error.code) {
    case 'CSV_QUOTE_NOT_CLOSED':
      return `a quote is opened and never closed. ${plainQuotes}`;
    case 'CSV_INVALID_CLOSING_QUOTE':
    case 'CSV_NON_TRIMABLE_CHAR_AFTER_CLOSING_QUOTE':
      return `a quoted cell goes on after its closing quote; a quote inside one must be doubled. ${plainQuotes}`;
    case 'CSV_MAX_RECORD_SIZE':
      return tooLong(limits);
    default:
      return error.message;
  }
}
