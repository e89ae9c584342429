import { Braces, Plus, X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { stringifyJson } from '../../client/index.js';
import { useAction } from '../api/cache.js';
import { appPath, send } from '../api/requests.js';
import { Button } from '../ui/button.js';
import { Dialog, Form } from '../ui/dialog.js';
import { Checkbox, CodeInput, Select, TextInput, toggled } from '../ui/inputs.js';
import { Notice, Warnings } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { conditionOf, fitsForm, ROW_ACTIONS, type Policy, type Rule } from './policy.js';

const NEW_RULE: Rule = { effect: 'EFFECT_ALLOW', actions: ['read'], roles: ['user'] };
const EFFECTS = [
  ['EFFECT_ALLOW', 'Allow'],
  ['EFFECT_DENY', 'Deny'],
] as const;

interface PolicyEditorProps {
  app: string;
  policy: Policy | undefined;
  /** Those that a new policy may be for. */
  tables: readonly string[];
  onClose: () => void;
}

/** A role's name keeps its spaces while it is being typed. */
function tidied({ rules, ...policy }: Policy): Policy {
  return {
    ...policy,
    rules: rules?.map((rule) => ({ ...rule, roles: rule.roles?.map((role) => role.trim()).filter(Boolean) })),
  };
}

export function PolicyEditor({ app, policy, tables, onClose }: PolicyEditorProps): ReactNode {
  const start = policy ?? {
    policy_type: 'resource',
    entity_type: 'datatable',
    name: tables[0] ?? '',
    rules: [NEW_RULE],
  };
  const [state, setState] = useState<Policy | string>(start.name && fitsForm(start) ? start : stringifyJson(start, 2));
  const isText = typeof state === 'string';
  const warningsIn = (saved: { warnings: string[] } | { warnings: string[] }[]): string[] =>
    [saved].flat().flatMap(({ warnings }) => warnings);
  const save = useAction(
    async () =>
      warningsIn(await send('POST', `${appPath(app)}/policies/`, { body: isText ? new Blob([state]) : tidied(state) })),
    (warnings) => {
      if (warnings.length > 0) return;
      toast('Policy saved');
      onClose();
    },
  );
  const asText = !isText && (
    <Button icon={Braces} onClick={() => setState(stringifyJson(tidied(state), 2))}>
      Edit as text
    </Button>
  );
  return (
    <Dialog title={policy ? `Policy for ${policy.name}` : 'New policy'} shape="wide" onClose={onClose}>
      <Form submit="Save policy" action={save} beside={asText}>
        {isText ? (
          <CodeInput
            label="Policy"
            rows={18}
            value={state}
            onChange={setState}
            hint="JSON or YAML, in Varve's form or in Cerbos's. It replaces a policy of the same name."
          />
        ) : (
          <>
            {!policy && (
              <Select
                label="Table"
                value={state.name}
                onChange={(name) => setState({ ...state, name })}
                choices={tables}
              />
            )}
            <Rules rules={state.rules ?? []} onChange={(rules) => setState({ ...state, rules })} />
          </>
        )}
        {save.data && <Notice tone="good">The policy is saved, but look at this:</Notice>}
        <Warnings warnings={save.data ?? []} />
      </Form>
    </Dialog>
  );
}

function Rules({ rules, onChange }: { rules: readonly Rule[]; onChange: (rules: Rule[]) => void }): ReactNode {
  return (
    <>
      {rules.map((rule, place) => {
        const set = (changed: Rule): void => onChange(rules.with(place, { ...rule, ...changed }));
        const actions = rule.actions ?? [];
        return (
          <fieldset key={place} className="stack boxed" aria-label={`Rule ${place + 1}`}>
            <div className="row">
              <Select
                bare
                label="Effect"
                value={rule.effect ?? ''}
                onChange={(effect) => set({ effect: effect as Rule['effect'] })}
                choices={EFFECTS}
              />
              {ROW_ACTIONS.map((action) => (
                <Checkbox
                  key={action}
                  label={action}
                  checked={actions.includes(action)}
                  onChange={(isIn) => set({ actions: toggled(actions, action, isIn) })}
                />
              ))}
              <span className="spacer" />
              <Button icon={X} tone="quiet" label="Remove rule" onClick={() => onChange(rules.toSpliced(place, 1))} />
            </div>
            <div className="columns">
              <TextInput
                label="Roles"
                value={rule.roles?.join(',') ?? ''}
                onChange={(text) => set({ roles: text.split(',') })}
                hint="Separated by commas. Everyone has user."
              />
              <TextInput
                label="Condition"
                className="code"
                placeholder="R.attr.owner == P.id"
                value={conditionOf(rule)}
                onChange={(expr) => set({ condition: expr ? { match: { expr } } : undefined })}
                hint="Optional. R.attr is the row, and P the user."
              />
            </div>
          </fieldset>
        );
      })}
      <div className="row">
        <Button icon={Plus} onClick={() => onChange([...rules, NEW_RULE])}>
          Add rule
        </Button>
        <span className="muted">A rule that denies beats every rule that allows.</span>
      </div>
    </>
  );
}
