import { KeyRound, Pencil, Plus, Trash2 } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { User } from '../../client/index.js';
import { send, useListing, userPath } from '../api/requests.js';
import { TextInput } from '../ui/inputs.js';
import { Confirm, Opener } from '../ui/opener.js';
import { List, Page, Pager, Section } from '../ui/page.js';
import { Badge, Loaded } from '../ui/states.js';
import { useSettled } from '../ui/use-settled.js';
import { instant } from '../ui/words.js';
import { ApiKeys } from './api-keys.js';
import { Roles } from './roles.js';
import { UserEditor } from './user-editor.js';

const PAGE_SIZE = 25;

export function UsersPage(): ReactNode {
  const [{ search, page }, setPlace] = useState({ search: '', page: 1 });
  const users = useListing<User>('/api/users/', {
    search: useSettled(search) || undefined,
    page,
    page_size: PAGE_SIZE,
    ordering: 'username',
  });
  const add = (
    <Opener icon={Plus} tone="primary" dialog={(close) => <UserEditor onClose={close} />}>
      New user
    </Opener>
  );
  const finder = (
    <TextInput
      bare
      label="Search users"
      placeholder="Search"
      type="search"
      value={search}
      onChange={(text) => setPlace({ search: text, page: 1 })}
    />
  );
  return (
    <Page title="Users" summary="Admins may do everything. Others may do what a policy allows." actions={add}>
      <div className="content">
        <Section title="People" actions={finder}>
          <Loaded query={users}>
            {({ data, total }) => (
              <>
                <List columns={['User', 'Email', 'Roles', 'Last sign-in', '']}>
                  {data.map((user) => (
                    <UserRow key={user.id} user={user} />
                  ))}
                </List>
                {total === 0 && <p className="muted body">No user matches.</p>}
                {total > PAGE_SIZE && (
                  <Pager
                    page={page}
                    size={PAGE_SIZE}
                    total={total}
                    onChange={(wanted) => setPlace({ search, page: wanted })}
                  />
                )}
              </>
            )}
          </Loaded>
        </Section>
        <Roles />
      </div>
    </Page>
  );
}

function UserRow({ user }: { user: User }): ReactNode {
  const { username, full_name, email, roles, last_login } = user;
  return (
    <tr>
      <td>
        <b>{username}</b> <span className="muted">{full_name}</span>
      </td>
      <td>{email}</td>
      <td>
        {user.is_superuser && <Badge tone="accent">admin</Badge>}
        {!user.is_active && <Badge tone="warning">inactive</Badge>}
        {roles.map(({ slug, name }) => (
          <Badge key={slug}>{name}</Badge>
        ))}
      </td>
      <td className="muted">{last_login ? instant(last_login) : 'Never'}</td>
      <td className="actions">
        <Opener
          icon={KeyRound}
          tone="quiet"
          label={`API keys of ${username}`}
          dialog={(close) => <ApiKeys username={username} onClose={close} />}
        />
        <Opener
          icon={Pencil}
          tone="quiet"
          label={`Edit ${username}`}
          dialog={(close) => <UserEditor user={user} onClose={close} />}
        />
        <Confirm
          icon={Trash2}
          tone="quiet"
          label={`Delete ${username}`}
          question={`Delete ${username}?`}
          consequence="They can no longer sign in, and their API keys stop working."
          verb="Delete"
          run={() => send('DELETE', `${userPath(username)}/`)}
        />
      </td>
    </tr>
  );
}
