import { useState, type ReactNode } from 'react';
import { useAction } from '../api/cache.js';
import { send, useData, userPath } from '../api/requests.js';
import { Button } from '../ui/button.js';
import { Dialog, Form } from '../ui/dialog.js';
import { TextInput } from '../ui/inputs.js';
import { List } from '../ui/page.js';
import { Failure, Loaded, Notice } from '../ui/states.js';
import { instant } from '../ui/words.js';

export function ApiKeys({ username, onClose }: { username: string; onClose: () => void }): ReactNode {
  const path = `${userPath(username)}/api-keys/`;
  const keys = useData<{ id: string; name: string; created_at: string }[]>(path);
  const [name, setName] = useState('');
  const create = useAction(() => send<{ key: string }>('POST', path, { body: { name } }));
  const revoke = useAction((id: string) => send('DELETE', `${path}${id}/`), create.reset);
  return (
    <Dialog title={`API keys of ${username}`} onClose={onClose}>
      <Form submit="Create key" action={create}>
        <Loaded query={keys}>
          {(all) =>
            all.length > 0 && (
              <List columns={['Name', 'Created', '']}>
                {all.map((key) => (
                  <tr key={key.id}>
                    <td>{key.name}</td>
                    <td className="muted">{instant(key.created_at)}</td>
                    <td className="actions">
                      <Button onClick={() => revoke.mutate(key.id)}>Revoke</Button>
                    </td>
                  </tr>
                ))}
              </List>
            )
          }
        </Loaded>
        <Failure error={revoke.error} />
        {create.data && (
          <Notice tone="good">
            Copy the key now. It is not shown again. <code className="secret">{create.data.key}</code>
          </Notice>
        )}
        <TextInput label="Name of a new key" value={name} onChange={setName} required />
      </Form>
    </Dialog>
  );
}
