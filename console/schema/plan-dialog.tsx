import { useState, type ReactNode } from 'react';
import type { JsonObject } from '../../client/index.js';
import { send, tablePath } from '../api/requests.js';
import type { Schema, Step, Table } from '../api/types.js';
import { plainText } from '../rows/values.js';
import { ActionDialog } from '../ui/dialog.js';
import { Checkbox } from '../ui/inputs.js';
import { Notice, Warnings, type Tone } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { counted } from '../ui/words.js';
import { describeStep } from './steps.js';

interface Finding {
  field: string | null;
  message: string;
  count: number;
  examples: JsonObject[];
}

export interface Plan {
  operations: Step[];
  rewrites_rows: boolean;
  conflicts: Finding[];
  data_loss: Finding[];
  warnings: string[];
}

interface PlanDialogProps {
  table: Table;
  schema: Schema;
  plan: Plan;
  onClose: () => void;
}

export function PlanDialog({ table, schema, plan, onClose }: PlanDialogProps): ReactNode {
  const { operations, conflicts, data_loss: losses } = plan;
  const [allowsLoss, setAllowsLoss] = useState(false);
  const apply = async (): Promise<void> => {
    await send('PATCH', `${tablePath(table)}/`, { body: { json_schema: schema, allow_data_loss: allowsLoss } });
    toast('Schema changed');
  };
  const isBlocked = operations.length === 0 || conflicts.length > 0 || (losses.length > 0 && !allowsLoss);
  return (
    <ActionDialog
      title="Dry run"
      submit="Apply"
      tone={losses.length > 0 ? 'danger' : 'primary'}
      disabled={isBlocked}
      run={apply}
      onClose={onClose}
    >
      {operations.length === 0 && <p>The schema is as it was, so there is nothing to apply.</p>}
      <ol className="steps">
        {operations.map((step, index) => (
          <li key={index}>{describeStep(step)}</li>
        ))}
      </ol>
      <Findings tone="bad" verdict="would break the new schema" findings={conflicts} />
      <Findings tone="warning" verdict="would lose a value" findings={losses} />
      <Warnings warnings={plan.warnings} />
      {operations.length > 0 && conflicts.length + losses.length === 0 && (
        <Notice tone="good">
          Every row fits, and no value is lost. {plan.rewrites_rows && 'Writes wait while the rows are converted.'}
        </Notice>
      )}
      {losses.length > 0 && conflicts.length === 0 && (
        <Checkbox label="Let these values be lost" checked={allowsLoss} onChange={setAllowsLoss} />
      )}
    </ActionDialog>
  );
}

function Findings({
  tone,
  verdict,
  findings,
}: {
  tone: Tone;
  verdict: string;
  findings: readonly Finding[];
}): ReactNode {
  return findings.map(({ field, message, count, examples }, index) => (
    <Notice key={index} tone={tone}>
      <b>
        {counted(count, 'row')} {verdict}.
      </b>{' '}
      {field && `${field}: `}
      {message}
      <ul>
        {examples.map(({ id = null, value }, place) => (
          <li key={place} className="clipped">
            Row {plainText(id)}
            {value !== undefined && `: ${plainText(value)}`}
          </li>
        ))}
      </ul>
    </Notice>
  ));
}
