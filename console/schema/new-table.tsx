import { useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import { appPath, send } from '../api/requests.js';
import type { Schema, Table } from '../api/types.js';
import { tablePage } from '../shell/addresses.js';
import { ActionDialog } from '../ui/dialog.js';
import { Select, TextInput } from '../ui/inputs.js';
import { useSchemaEditor } from './use-schema-editor.js';

const START: Schema = { fields: [{ name: 'id', type: 'integer' }], primaryKey: ['id'] };
const PROVIDERS = [
  ['flat_table', 'PostgreSQL columns'],
  ['jsonb', 'PostgreSQL JSONB, which keeps undeclared fields'],
  ['mongodb', 'MongoDB'],
] as const;

export function NewTable({ app, onClose }: { app: string; onClose: () => void }): ReactNode {
  const [name, setName] = useState('');
  const [provider, setProvider] = useState('flat_table');
  const { editor, toggle, read } = useSchemaEditor(app, name, START);
  const [, navigate] = useLocation();
  const create = async (): Promise<void> => {
    const body = { name, provider_type: provider, json_schema: read() };
    navigate(tablePage(await send<Table>('POST', `${appPath(app)}/datatables/`, { body })));
  };
  return (
    <ActionDialog title="New table" shape="wide" submit="Create table" beside={toggle} run={create} onClose={onClose}>
      <div className="columns">
        <TextInput label="Table name" value={name} onChange={setName} required />
        <Select label="Storage" value={provider} onChange={setProvider} choices={PROVIDERS} />
      </div>
      {editor}
    </ActionDialog>
  );
}
