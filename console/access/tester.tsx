import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { Check, X } from 'lucide-react';
import { useId, useState, type ReactNode } from 'react';
import type { User } from '../../client/index.js';
import { appPath, useListing, useTables } from '../api/requests.js';
import { client } from '../api/session.js';
import { Select, TextInput } from '../ui/inputs.js';
import { Section } from '../ui/page.js';
import { Failure } from '../ui/states.js';
import { useSettled } from '../ui/use-settled.js';
import { ROW_ACTIONS } from './policy.js';

export function Tester({ app }: { app: string }): ReactNode {
  const tables = useTables(app).data ?? [];
  const [typedUser, setUser] = useState('');
  const [chosenTable, setTable] = useState('');
  const [typedKey, setKey] = useState('');
  const [username, key] = [useSettled(typedUser.trim(), 300), useSettled(typedKey, 300)];
  const table = tables.find(({ name }) => name === chosenTable) ?? tables[0];
  const suggestions = useListing<User>('/api/users/', { search: username || undefined, page_size: 20 }).data?.data;
  const listId = useId();

  const restricted = table?.json_schema.fields.filter((field) => field['x-restricted']) ?? [];
  const actions = [...ROW_ACTIONS, ...restricted.flatMap(({ name }) => [`read:${name}`, `write:${name}`])];
  const body = { resources: [{ resource: { kind: `datatable:${table?.name ?? ''}`, id: key || '*' }, actions }] };
  const path = `${appPath(app)}/check/users/${encodeURIComponent(username)}/`;
  const check = useQuery({
    queryKey: [path, body],
    queryFn: ({ signal }) =>
      client.request<{ results: [{ actions: Record<string, string> }] }>('POST', path, { body, signal }),
    enabled: username !== '' && table !== undefined,
    placeholderData: keepPreviousData,
  });
  const verdicts = username && !check.error ? check.data?.results[0].actions : undefined;

  return (
    <Section title="May this user do that?">
      <div className="body stack">
        <div className="columns">
          <TextInput label="User" list={listId} value={typedUser} onChange={setUser} placeholder="Username" />
          <Select
            label="On table"
            value={table?.name ?? ''}
            onChange={setTable}
            choices={tables.map(({ name }) => name)}
          />
          <TextInput label="Row key" value={typedKey} onChange={setKey} placeholder="Any row" />
        </div>
        <datalist id={listId}>
          {suggestions?.map((user) => (
            <option key={user.id} value={user.username} />
          ))}
        </datalist>
        <Failure error={check.error} />
        {verdicts && (
          <>
            <ul className="verdicts" aria-live="polite" aria-busy={check.isPlaceholderData}>
              {Object.entries(verdicts).map(([action, effect]) => (
                <li key={action} data-tone={effect === 'EFFECT_ALLOW' ? 'good' : 'bad'}>
                  {effect === 'EFFECT_ALLOW' ? <Check aria-hidden /> : <X aria-hidden />}
                  {effect === 'EFFECT_ALLOW' ? 'May' : 'May not'} {action}
                </li>
              ))}
            </ul>
            <small>
              {key
                ? 'For a row that is absent or hidden from the user, only what is allowed on every row counts.'
                : 'On at least some rows. Give a key to ask about one.'}
            </small>
          </>
        )}
      </div>
    </Section>
  );
}
