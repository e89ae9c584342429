import { Refusal } from '../../contracts/errors.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { dataRefusal } from './refusals.js';

const COUNTED = {
  packageBytes: 'bytes once unpacked',
  bodyBytes: 'bytes of metadata',
  packageFiles: 'stored files',
  buildFiles: 'files in its builds',
} as const;
type Counted = keyof typeof COUNTED;

/** What one package may hold in all. An export keeps to it too, so that it never makes what an import would refuse. */
export class Budget {
  private readonly spent = new Map<Counted, number>();

  constructor(private readonly limits: Limits) {}

  spend(limit: Counted, amount: number): void {
    const total = (this.spent.get(limit) ?? 0) + amount;
    if (total > this.limits[limit]) throw this.refusal(limit);
    this.spent.set(limit, total);
  }

  spendOnMetadata(bytes: number): void {
    this.spend('packageBytes', bytes);
    this.spend('bodyBytes', bytes);
  }

  refusal(limit: Counted): Refusal {
    const message = `The package has more ${COUNTED[limit]} than ${describeLimit(this.limits, limit)}`;
    const { details } = dataRefusal([{ module: 'package', message }], message);
    const isSize = limit === 'packageBytes' || limit === 'bodyBytes';
    return new Refusal(isSize ? 413 : 400, isSize ? 'PAYLOAD_TOO_LARGE' : 'VALIDATION_ERROR', message, details);
  }
}
