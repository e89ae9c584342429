import { useState, type ReactNode } from 'react';
import { parseJson, stringifyJson, type User } from '../../client/index.js';
import { send, userPath } from '../api/requests.js';
import { ActionDialog } from '../ui/dialog.js';
import { Checkbox, CodeInput, TextInput } from '../ui/inputs.js';
import { RolePicker } from './role-picker.js';

export function UserEditor({ user, onClose }: { user?: User; onClose: () => void }): ReactNode {
  const [details, setDetails] = useState({
    username: user?.username ?? '',
    email: user?.email ?? '',
    first_name: user?.first_name ?? '',
    last_name: user?.last_name ?? '',
    is_active: user?.is_active ?? true,
    is_superuser: user?.is_superuser ?? false,
  });
  const [password, setPassword] = useState('');
  const [attributes, setAttributes] = useState(stringifyJson(user?.attributes ?? {}, 2));
  const [held] = useState(user?.roles.filter(({ source }) => source === 'direct').map(({ slug }) => slug) ?? []);
  const [roles, setRoles] = useState(held);
  const set = (changed: Partial<typeof details>): void => setDetails({ ...details, ...changed });

  async function save(): Promise<void> {
    const body = { ...details, attributes: parseJson(attributes || '{}') };
    if (!user) return send('POST', '/api/users/', { body: { ...body, password: password || null, role_slugs: roles } });
    // Only the difference is sent, so that the memberships which stay keep their expiry.
    const usernames = [user.username];
    const [gained, lost] = [roles.filter((slug) => !held.includes(slug)), held.filter((slug) => !roles.includes(slug))];
    if (gained.length > 0) await send('POST', '/api/assign/roles/', { body: { roles: gained, usernames } });
    if (lost.length > 0) await send('DELETE', '/api/revoke/roles/', { body: { roles: lost, usernames } });
    return send('PATCH', `${userPath(user.username)}/`, { body: { ...body, password: password || undefined } });
  }

  return (
    <ActionDialog title={user?.username ?? 'New user'} shape="drawer" submit="Save user" run={save} onClose={onClose}>
      <TextInput label="Username" value={details.username} onChange={(username) => set({ username })} required />
      <TextInput label="Email" value={details.email} onChange={(email) => set({ email })} required />
      <div className="columns">
        <TextInput label="First name" value={details.first_name} onChange={(first_name) => set({ first_name })} />
        <TextInput label="Last name" value={details.last_name} onChange={(last_name) => set({ last_name })} />
      </div>
      <TextInput
        label="Password"
        type="password"
        autoComplete="new-password"
        value={password}
        onChange={setPassword}
        hint={user ? 'Leave it empty to keep the old one.' : 'Without one, the user has only API keys.'}
      />
      <div className="row">
        <Checkbox label="Active" checked={details.is_active} onChange={(is_active) => set({ is_active })} />
        <Checkbox label="Admin" checked={details.is_superuser} onChange={(is_superuser) => set({ is_superuser })} />
      </div>
      <RolePicker legend="Roles" withSite chosen={roles} onChange={setRoles} />
      <CodeInput
        label="Attributes"
        rows={4}
        value={attributes}
        onChange={setAttributes}
        hint="JSON, which policies see as P.attr."
      />
    </ActionDialog>
  );
}
