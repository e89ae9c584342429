// A cell such as `1,234` or `03/04/2026` can be read in two ways. Other cells may prove which, so the evidence is
// gathered while the file is read, and judged at its end.
import type { FieldType } from '../../contracts/schema/table-schema.js';
import { dateOrderOf, respellMoment, respellTime, type DateOrder } from './date-spelling.js';
import { quote, type FileProblem } from './file-problems.js';
import { decimalCharOf, respellNumber, type DecimalChar } from './number-spelling.js';
import type { ReadOptions } from './read-options.js';

type Convention = DecimalChar | DateOrder;
export type Place = Pick<FileProblem, 'file' | 'line'>;

export interface Circumstances {
  options: ReadOptions;
  delimiter: string | undefined;
  /** Whether a descriptor speaks for the file, and so makes the point its decimal character by default. */
  described: boolean;
}

const PLAIN_NUMBER = /^-?\d+(?:\.\d+)?$/;
const ISO_MOMENT = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d+)?Z?)?$/;
const TRUE_WORDS = 'true t yes y on 1 wahr ja vrai oui verdadero verdadeiro vero sí si sim'.split(' ');
const FALSE_WORDS = 'false f no n off 0 falsch nein nee faux non falso não'.split(' ');
const TRUTH = new Map([
  ...TRUE_WORDS.map((word) => [word, 'true'] as const),
  ...FALSE_WORDS.map((word) => [word, 'false'] as const),
]);

const NOTES: Partial<Record<Convention, string>> = {
  ',': 'is read with a decimal comma',
  dmy: 'is read day first',
  mdy: 'is read month first',
};

/** Rewrites the cells of one column from the ways that people write them to the standard one. */
export class ColumnSpelling {
  private assumed: Convention;
  private proven?: Convention;
  private doubt?: Place & { text: string };

  constructor(
    private readonly column: string,
    private readonly type: FieldType,
    private readonly circumstances: Circumstances,
  ) {
    this.assumed = this.given ?? (this.isNumeric ? '.' : 'dmy');
  }

  /** A cell that is in no known spelling comes back as it was, for the field's type to refuse. */
  respell(cell: string, place: Place): string {
    const text = cell.trim();
    if (this.isNumeric) {
      this.observe(decimalCharOf(text), text, place);
      if (this.assumed === '.' && PLAIN_NUMBER.test(text)) return text;
      // Under a decimal comma, `1.5` is no number, though the field's type would take it.
      return respellNumber(text, this.assumed as DecimalChar) ?? (this.assumed === ',' ? '' : cell);
    }
    if (this.type === 'boolean') return TRUTH.get(text.toLowerCase()) ?? cell;
    if (this.type === 'time') return respellTime(text) ?? cell;
    if (ISO_MOMENT.test(text) && (this.type === 'datetime' || text.length === 10)) return text;
    this.observe(dateOrderOf(text), text, place);
    const moment = respellMoment(text, this.assumed as DateOrder);
    if (moment?.time === undefined) return moment?.date ?? cell;
    const isMidnight = /^00:00:00(\.0+)?(Z|\+00:00)?$/.test(moment.time);
    return this.type === 'date' && isMidnight ? moment.date : `${moment.date}T${moment.time}`;
  }

  /** Says whether any column must be read again, under another convention than it was. */
  static settle(columns: readonly ColumnSpelling[]): {
    changed: boolean;
    problems: FileProblem[];
    notes: FileProblem[];
  } {
    const outcome = { changed: false, problems: [] as FileProblem[], notes: [] as FileProblem[] };
    for (const spelling of columns) {
      const { column, doubt, proven } = spelling;
      if (spelling.given || (!doubt && !proven)) continue;
      const alike = columns.filter((other) => other.isNumeric === spelling.isNumeric);
      const [elsewhere, rival] = new Set(alike.flatMap((other) => other.proven ?? []));
      const convention = proven ?? spelling.inferFrom(rival ? undefined : elsewhere);
      if (convention === undefined) {
        outcome.problems.push({ file: doubt?.file, line: doubt?.line, column, message: spelling.describeDoubt() });
        continue;
      }
      const note = NOTES[convention];
      if (note && doubt) outcome.notes.push({ file: doubt.file, column, message: note });
      outcome.changed ||= convention !== spelling.assumed;
      spelling.assumed = convention;
    }
    return outcome;
  }

  private get isNumeric(): boolean {
    return this.type === 'number' || this.type === 'integer';
  }

  private get given(): Convention | undefined {
    const { options } = this.circumstances;
    return this.isNumeric ? options.decimal_char : options.date_order;
  }

  private observe(evidence: Convention | 'either' | undefined, text: string, { file, line }: Place): void {
    if (evidence === 'either') this.doubt ??= { file, line, text };
    else this.proven ??= evidence;
  }

  /** For a column that proves nothing itself, from what the other columns prove. */
  private inferFrom(elsewhere: Convention | undefined): Convention | undefined {
    if (!this.isNumeric) return elsewhere;
    const { delimiter, described } = this.circumstances;
    if (this.doubt?.text.includes(',')) return elsewhere ?? (this.type === 'integer' ? '.' : undefined);
    if (this.type === 'integer') return elsewhere;
    if (described || elsewhere === '.') return '.';
    return elsewhere === undefined && delimiter !== ';' ? '.' : undefined;
  }

  private describeDoubt(): string {
    const text = this.doubt?.text ?? '';
    if (this.isNumeric) {
      const [point, comma] = [respellNumber(text, '.'), respellNumber(text, ',')];
      return `${quote(text)} is ambiguous: it is ${point} with decimal_char=. and ${comma} with decimal_char=,`;
    }
    const [dayFirst, monthFirst] = [respellMoment(text, 'dmy')?.date, respellMoment(text, 'mdy')?.date];
    return `${quote(text)} is ambiguous: it is ${dayFirst} with date_order=dmy and ${monthFirst} with date_order=mdy`;
  }
}
