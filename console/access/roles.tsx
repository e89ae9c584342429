import { Pencil, Plus, Trash2 } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { send } from '../api/requests.js';
import type { Role } from '../api/types.js';
import { ActionDialog } from '../ui/dialog.js';
import { Select, TextInput } from '../ui/inputs.js';
import { Confirm, Opener } from '../ui/opener.js';
import { List, Section } from '../ui/page.js';
import { Loaded } from '../ui/states.js';
import { RolePicker } from './role-picker.js';
import { rolesPath, useRoles } from './use-roles.js';

/** An app's roles, or without an app the site's, which bundle those of apps. */
export function Roles({ app }: { app?: string }): ReactNode {
  const roles = useRoles(app);
  const all = roles.data ?? [];
  const editor = (role?: Role) => (close: () => void) => <RoleEditor app={app} role={role} all={all} onClose={close} />;
  const included = (role: Role): Role[] =>
    role.app_roles ?? all.filter(({ parent_role_slug }) => parent_role_slug === role.slug);
  const add = (
    <Opener icon={Plus} dialog={editor()}>
      New role
    </Opener>
  );
  return (
    <Section title={app ? 'Roles' : 'Site roles'} actions={add}>
      <Loaded query={roles}>
        {() =>
          all.length === 0 ? (
            <p className="muted body">
              {app
                ? 'None yet. Everyone who is signed in has the role user.'
                : 'None yet. A site role bundles roles of several apps.'}
            </p>
          ) : (
            <List columns={['Role', 'Description', 'Also gives', '']}>
              {all.map((role) => (
                <tr key={role.slug}>
                  <td>
                    <b>{role.name}</b>
                  </td>
                  <td className="muted">{role.description}</td>
                  <td>
                    {included(role)
                      .map(({ name }) => name)
                      .join(', ')}
                  </td>
                  <td className="actions">
                    <Opener icon={Pencil} tone="quiet" label={`Edit ${role.name}`} dialog={editor(role)} />
                    <Confirm
                      icon={Trash2}
                      tone="quiet"
                      label={`Delete ${role.name}`}
                      question={`Delete ${role.name}?`}
                      consequence="Its members lose it at once."
                      verb="Delete"
                      run={() => send('DELETE', `${rolesPath(app)}${role.slug}/`)}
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

interface RoleEditorProps {
  app: string | undefined;
  role: Role | undefined;
  all: readonly Role[];
  onClose: () => void;
}

function RoleEditor({ app, role, all, onClose }: RoleEditorProps): ReactNode {
  const [name, setName] = useState(role?.name ?? '');
  const [description, setDescription] = useState(role?.description ?? '');
  const [parent, setParent] = useState(role?.parent_role_slug ?? '');
  const [bundled, setBundled] = useState(role?.app_roles?.map(({ slug }) => slug) ?? []);
  const body = { name, description, ...(app ? { parent_role_slug: parent } : { role_slugs: bundled }) };
  const save = (): Promise<unknown> =>
    role ? send('PATCH', `${rolesPath(app)}${role.slug}/`, { body }) : send('POST', rolesPath(app), { body });
  const parents = all.filter(({ slug }) => slug !== role?.slug).map((other) => [other.slug, other.name] as const);
  return (
    <ActionDialog title={role?.name ?? 'New role'} submit="Save role" run={save} onClose={onClose}>
      <TextInput
        label="Name"
        value={name}
        onChange={setName}
        readOnly={role !== undefined && app !== undefined}
        required
      />
      <TextInput label="Description" value={description} onChange={setDescription} />
      {app ? (
        <Select
          label="Under"
          value={parent}
          onChange={setParent}
          choices={[['', 'No other role'], ...parents]}
          hint="Whoever holds that role holds this one too."
        />
      ) : (
        <RolePicker legend="It gives" withSite={false} chosen={bundled} onChange={setBundled} />
      )}
    </ActionDialog>
  );
}
