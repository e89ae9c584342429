import { Refusal } from '../../contracts/errors.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';

/** Something wrong, or worth a warning, at a place in a file. Lines count from 1. */
export interface FileProblem {
  file?: string;
  line?: number;
  column?: string;
  message: string;
}

export const MOST_PROBLEMS = 100;
const PROBLEMS_IN_MESSAGE = 5;
const LONGEST_QUOTE = 60;

export function describeFileProblem({ file, line, column, message }: FileProblem): string {
  const place = [file, line && `line ${line}`, column !== undefined && `column ${quote(column)}`].filter(Boolean);
  return place.length > 0 ? `${place.join(', ')}: ${message}` : message;
}

export function quote(text: string): string {
  return `'${text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text}'`;
}

export class FileRefusal extends Refusal {
  constructor(
    readonly problems: readonly FileProblem[],
    like: Pick<Refusal, 'status' | 'code'> & Partial<Refusal> = { status: 400, code: 'VALIDATION_ERROR' },
    progress = { title: 'Nothing was imported', imported: 0 },
  ) {
    const shown = problems.slice(0, PROBLEMS_IN_MESSAGE).map(describeFileProblem).join('; ');
    const more = problems.length > PROBLEMS_IN_MESSAGE ? '; and more' : '';
    const body = { imported_count: progress.imported, problems: problems.map((problem) => ({ ...problem })) };
    const { status, code, details } = like;
    super(status, code, `${progress.title}: ${shown}${more}`, { body, retryAfterSeconds: details?.retryAfterSeconds });
  }
}

export function tooManyColumns(place: Omit<FileProblem, 'message'>, limits: Limits): FileRefusal {
  return unreadable({ ...place, message: `there are far more columns than ${describeLimit(limits, 'fields')}` });
}

export function unreadable(problem: FileProblem): FileRefusal {
  return new FileRefusal([problem]);
}
