import { refusalWith, type Problem, type Refusal } from '../../contracts/errors.js';

/** Gathers why a request's rows were refused, so that one answer can name them all. */
export class Rejections {
  private readonly refusals: { refusal: Refusal; row: number | undefined }[] = [];

  add(refusal: Refusal, row: number | undefined): void {
    this.refusals.push({ refusal, row });
  }

  /** The lowest status wins: a malformed row comes before a forbidden, a missing or a conflicting one. */
  throwIfAny(): void {
    const [lead] = this.refusals.toSorted((left, right) => left.refusal.status - right.refusal.status);
    if (!lead) return;
    if (lead.row === undefined) throw lead.refusal;
    const problems = this.refusals
      .toSorted((left, right) => (left.row ?? 0) - (right.row ?? 0))
      .flatMap(({ refusal, row }): Problem[] => {
        const own = refusal.details.problems ?? [];
        return own.length > 0 ? own.map((problem) => ({ ...problem, row })) : [{ row, message: refusal.message }];
      });
    throw refusalWith(lead.refusal, 'Nothing was changed', problems);
  }
}
