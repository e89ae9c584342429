import { quantile, type Result } from './bench.js';

export const HEADER = '| Work | Varve | Reference | Ratio | Target | Met |\n|---|---|---|---|---|---|';

export function isMet({ varve, reference, target }: Result): boolean | undefined {
  if (!target) return undefined;
  const [figure, base] = [quantile(varve, 0.5), reference ? quantile(reference, 0.5) : 1];
  return 'atLeast' in target ? figure >= target.atLeast * base : figure <= target.atMost * base + (target.plus ?? 0);
}

/** A row of a Markdown table. Figures are medians, with the lowest and the highest in brackets. */
export function formatResult(result: Result): string {
  const { work, unit, varve, reference, target } = result;
  const ratio = reference ? (quantile(varve, 0.5) / quantile(reference, 0.5)).toFixed(2) : '';
  let wanted = '';
  if (target) wanted = 'atLeast' in target ? `≥ ${target.atLeast}` : `≤ ${target.atMost}`;
  if (target && 'plus' in target) wanted += `, plus ${target.plus ?? 0} ${unit}`;
  if (target && !reference) wanted += ` ${unit}`;
  const met = isMet(result);
  const cells = [work, summarize(varve, unit), reference ? summarize(reference, unit) : '', ratio, wanted];
  return `| ${[...cells, met === undefined ? '' : met ? 'yes' : 'NO'].join(' | ')} |`;
}

function summarize(samples: readonly number[], unit: string): string {
  const show = (figure: number): string => figure.toLocaleString('en-US', { maximumSignificantDigits: 3 });
  const spread = samples.length > 1 ? ` (${show(Math.min(...samples))}–${show(Math.max(...samples))})` : '';
  return `${show(quantile(samples, 0.5))} ${unit}${spread}`;
}
