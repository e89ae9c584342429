import { Refusal } from '../../contracts/errors.js';

/** Something wrong, or worth a warning, at a place in a file. Lines count from 1. */
export interface FileProblem {
  file?: string;
  line?: number;
  column?: string;
  message: string;
}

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
    { status, code }: Pick<Refusal, 'status' | 'code'> = { status: 400, code: 'VALIDATION_ERROR' },
  ) {
    const shown = problems.slice(0, PROBLEMS_IN_MESSAGE).map(describeFileProblem).join('; ');
    const more = problems.length > PROBLEMS_IN_MESSAGE ? '; and more' : '';
    const body = { imported_count: 0, problems: problems.map((problem) => ({ ...problem })) };
    super(status, code, `Nothing was imported: ${shown}${more}`, { body });
  }
}

export function unreadable(problem: FileProblem): FileRefusal {
  return new FileRefusal([problem]);
}
