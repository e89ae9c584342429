import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { send, tablePath, useData } from '../api/requests.js';
import type { Step, Table } from '../api/types.js';
import { Form } from '../ui/dialog.js';
import { List, Section } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { capitalized, instant } from '../ui/words.js';
import { PlanDialog, type Plan } from './plan-dialog.js';
import { describeStep } from './steps.js';
import { useSchemaEditor } from './use-schema-editor.js';

interface Operation {
  position: number;
  time: string;
  operation: string;
  steps: Step[];
}

export function SchemaTab({ table }: { table: Table }): ReactNode {
  const { editor, toggle, read } = useSchemaEditor(table.app_slug, table.name, table.json_schema, table.json_schema);
  const operations = useData<Operation[]>(`${tablePath(table)}/operations/`);
  const rehearsal = useMutation({
    async mutationFn() {
      const schema = read();
      return {
        schema,
        plan: await send<Plan>('PATCH', `${tablePath(table)}/`, { body: { json_schema: schema, dry_run: true } }),
      };
    },
  });
  return (
    <div className="content">
      <Section title="Fields" actions={toggle}>
        <Form
          submit="Review changes"
          action={rehearsal}
          beside={<span className="muted">A dry run checks every row before anything changes.</span>}
        >
          {editor}
        </Form>
      </Section>
      {rehearsal.data && <PlanDialog table={table} {...rehearsal.data} onClose={rehearsal.reset} />}
      <Section title="Changes">
        <Loaded query={operations}>
          {(all) => (
            <List columns={['When', 'What']}>
              {all.toReversed().map(({ position, time, operation, steps }) => (
                <tr key={`${position} ${operation}`}>
                  <td className="muted narrow">{instant(time)}</td>
                  <td>{steps.map(describeStep).join('; ') || capitalized(operation)}</td>
                </tr>
              ))}
            </List>
          )}
        </Loaded>
      </Section>
    </div>
  );
}
