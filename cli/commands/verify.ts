import type { Difference } from '../../contracts/verification/comparison.js';
import { ApiClient } from '../api-client.js';
import { withProgress } from '../progress.js';

export interface VerifyOptions {
  position?: string;
  hash?: string;
}

interface Verdict {
  valid: boolean;
  position: number;
  hash?: string;
  differences?: Difference[];
}

export async function verify({ position, hash }: VerifyOptions): Promise<void> {
  if ((position === undefined) !== (hash === undefined)) throw new Error('--position and --hash go together.');
  if (position !== undefined && !/^\d+$/.test(position)) throw new Error('--position must be a whole number.');
  const api = await ApiClient.connect();
  const noted = position === undefined ? {} : { position: Number(position), hash };
  const answer = await withProgress('Verifying', () => api.json('POST', '/api/audit/verify/', noted));
  const { message, data } = answer as unknown as { message: string; data: Verdict };
  if (data.valid) {
    console.log(
      `${message}.\nTo prove later that it has only grown: --position ${data.position} --hash ${data.hash ?? ''}`,
    );
    return;
  }
  const advice = data.differences ? ["'varve rebuild' repairs read models."] : [];
  throw new Error([`${message}.`, ...(data.differences ?? []).map(describe), ...advice].join('\n'));
}

function describe({ read_model, app, table, count, examples, error }: Difference): string {
  const model = table === undefined ? read_model : `${read_model} of ${app ?? ''}/${table}`;
  if (count === null) return `  ${model}: ${error ?? 'missing'}`;
  const shown = examples.map(({ row, problem }) => `${row} (${problem})`).join(', ');
  return `  ${model}: ${shown}${count > examples.length ? `, and ${count - examples.length} more` : ''}`;
}
