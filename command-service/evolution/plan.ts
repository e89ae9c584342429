import { conflict, Refusal } from '../../contracts/errors.js';
import { stepsBetween, type Step } from '../../contracts/evolution/steps.js';
import { stringifyJson, type JsonObject } from '../../contracts/json/json.js';
import { findField, isPersonal } from '../../contracts/schema/table-schema.js';
import type { Finding } from './findings.js';
import type { Survey } from './survey.js';

/** What a change to one table's schema does, as answers show it. */
export interface Plan extends JsonObject {
  table: string;
  can_apply: boolean;
  operations: Step[];
  rewrites_rows: boolean;
  conflicts: Finding[];
  data_loss: Finding[];
  warnings: string[];
}

export function planOf(change: Survey, ofEdges: Survey | undefined, allowDataLoss: boolean): Plan {
  const { before, after } = change;
  const surveys = ofEdges ? [change, ofEdges] : [change];
  const conflicts = surveys.flatMap((survey) => survey.conflicts.all);
  const losses = surveys.flatMap((survey) => survey.losses.all);
  return {
    table: after.name,
    can_apply: conflicts.length === 0 && (allowDataLoss || losses.length === 0),
    operations: stepsBetween(before.schema, after.schema),
    rewrites_rows: before.shape !== after.shape,
    conflicts,
    data_loss: losses,
    warnings: warningsOf(change),
  };
}

/** Refuses with 409, a count and examples. */
export function requireApplicable(plans: readonly Plan[]): void {
  const plan = plans.find(({ can_apply }) => !can_apply);
  if (!plan) return;
  const [findings, title, advice] =
    plan.conflicts.length > 0
      ? [plan.conflicts, 'Existing rows would break the new schema', '']
      : [plan.data_loss, 'The schema change would lose values', '. To go ahead, pass allow_data_loss=true'];
  const problems = findings.map(({ table, field, message, count, examples }) => ({
    field: field ?? undefined,
    message: `${message} (${count} ${count === 1 ? 'row' : 'rows'} of '${table}', such as ${stringifyJson(examples[0])})`,
  }));
  const { message } = conflict(title, problems);
  throw new Refusal(409, 'CONFLICT', message + advice, { problems, body: { data: plan } });
}

function warningsOf({ before, after, backfill }: Survey): string[] {
  const warnings = after.schema.fields.flatMap((field) => {
    const earlier = findField(before.schema, field.id);
    const wasInClear = earlier ? !isPersonal(earlier) : backfill.adopted?.includes(field.id);
    if (!wasInClear || !isPersonal(field)) return [];
    return `'${field.name}' is now x-personal, but its earlier values stay in the log, where an erasure cannot reach them`;
  });
  if (before.schema.subject !== after.schema.subject && before.schema.fields.some(isPersonal)) {
    warnings.push('x-subject has changed, but earlier personal values stay sealed under the key of their old subject');
  }
  return warnings;
}
