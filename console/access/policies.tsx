import { Pencil, Plus, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { useAction } from '../api/cache.js';
import { appPath, send, useData, useTables } from '../api/requests.js';
import { Button } from '../ui/button.js';
import { Confirm, Opener } from '../ui/opener.js';
import { List, Section } from '../ui/page.js';
import { Badge, Failure, Loaded } from '../ui/states.js';
import { inWords } from '../ui/words.js';
import { PolicyEditor } from './policy-editor.js';
import { conditionOf, type Policy, type Rule } from './policy.js';

export function Policies({ app }: { app: string }): ReactNode {
  const path = `${appPath(app)}/policies/`;
  const policies = useData<Policy[]>(path, { include_disabled: true });
  const pathOf = ({ id = '' }: Policy): string => `${path}${encodeURIComponent(id)}/`;
  const toggle = useAction((policy: Policy) => send('PATCH', pathOf(policy), { body: { disabled: !policy.disabled } }));
  // Saving replaces a table's policy whole, so a new one is offered only for tables that have none.
  const tables = useTables(app).data?.map(({ name }) => name);
  const open = tables?.filter((name) => !policies.data?.some(({ id }) => id === `datatable:${name}:default`)) ?? [];
  const editor = (policy?: Policy) => (close: () => void) => (
    <PolicyEditor app={app} policy={policy} tables={open} onClose={close} />
  );
  const add = (
    <Opener icon={Plus} dialog={editor()} disabled={!policies.data || !tables}>
      New policy
    </Opener>
  );
  return (
    <Section title="Policies" actions={add}>
      <Failure error={toggle.error} />
      <Loaded query={policies}>
        {(all) =>
          all.length === 0 ? (
            <p className="muted body">None yet, so only admins can use this app.</p>
          ) : (
            <List columns={['For', 'Rules', '']}>
              {all.map((policy) => (
                <tr key={policy.id}>
                  <td className="narrow">
                    <b>{policy.name}</b>{' '}
                    <span className="muted">{inWords(policy.entity_type ?? policy.policy_type).toLowerCase()}</span>{' '}
                    {policy.disabled && <Badge tone="warning">disabled</Badge>}
                  </td>
                  <td>
                    {policy.rules?.map((rule, index) => (
                      <RuleInWords key={index} rule={rule} />
                    ))}
                  </td>
                  <td className="actions">
                    <Button tone="quiet" onClick={() => toggle.mutate(policy)}>
                      {policy.disabled ? 'Enable' : 'Disable'}
                    </Button>
                    <Opener
                      icon={Pencil}
                      tone="quiet"
                      label={`Edit the policy for ${policy.name}`}
                      dialog={editor(policy)}
                    />
                    <Confirm
                      icon={Trash2}
                      tone="quiet"
                      label={`Delete the policy for ${policy.name}`}
                      question={`Delete the policy for ${policy.name}?`}
                      consequence="Its rules stop applying at once, those that deny as well as those that allow."
                      verb="Delete"
                      run={() => send('DELETE', pathOf(policy))}
                    />
                  </td>
                </tr>
              ))}
            </List>
          )
        }
      </Loaded>
    </Section>
  );
}

function RuleInWords({ rule }: { rule: Rule }): ReactNode {
  const roles = [...(rule.roles ?? []), ...(rule.derived_roles ?? [])];
  return (
    <p className="rule">
      {rule.effect === 'EFFECT_DENY' ? <Badge tone="bad">deny</Badge> : <Badge tone="good">allow</Badge>}
      {(rule.actions ?? rule.allow_actions)?.join(', ')}
      {rule.resource && ` on ${rule.resource}`}
      {roles.length > 0 && ` for ${roles.join(', ')}`}
      {rule.condition && (
        <>
          {' '}
          if <code>{conditionOf(rule)}</code>
        </>
      )}
    </p>
  );
}
