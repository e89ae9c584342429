import { useQuery } from '@tanstack/react-query';
import { Compass, ShieldOff } from 'lucide-react';
import type { ReactNode } from 'react';
import { Route, Router, Switch, useLocation } from 'wouter';
import type { User } from '../../client/index.js';
import { UsersPage } from '../access/users-page.js';
import { client, useSession } from '../api/session.js';
import { AppPage } from '../apps/app-page.js';
import { AppsPage } from '../apps/apps-page.js';
import { TablePage } from '../apps/table-page.js';
import { ImportHost } from '../imports/import-host.js';
import { AuditPage } from '../system/audit-page.js';
import { ProjectionsPage } from '../system/projections-page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Toasts } from '../ui/toast.js';
import { BASE } from './addresses.js';
import { Guard } from './guard.js';
import { Sidebar, SignOut } from './sidebar.js';
import { SignIn } from './sign-in.js';

export function Console(): ReactNode {
  const session = useSession();
  return (
    <Router base={BASE}>
      {session ? <SignedIn site={session.site} /> : <SignIn />}
      <Toasts />
    </Router>
  );
}

function SignedIn({ site }: { site: string }): ReactNode {
  const me = useQuery({ queryKey: ['me'], queryFn: () => client.auth.me() });
  return (
    <Loaded query={me}>
      {(user) =>
        user.is_superuser ? (
          <Workspace user={user} site={site} />
        ) : (
          <Empty icon={ShieldOff} title="The console is for admins" actions={<SignOut>Sign out</SignOut>}>
            You are signed in as {user.username}, who is not an admin of this site.
          </Empty>
        )
      }
    </Loaded>
  );
}

function Workspace({ user, site }: { user: User; site: string }): ReactNode {
  const [location] = useLocation();
  return (
    <ImportHost>
      <a className="skip" href="#main">
        Skip to content
      </a>
      <Sidebar user={user} site={site} />
      <main id="main" tabIndex={-1}>
        <Guard location={location}>
          <Switch>
            <Route path="/" component={AppsPage} />
            <Route path="/apps/:app/tables/:table/:tab?">
              {({ app, table, tab }) => <TablePage key={`${app}/${table}`} app={app} name={table} tab={tab} />}
            </Route>
            <Route path="/apps/:app/:tab?">{({ app, tab }) => <AppPage key={app} slug={app} tab={tab} />}</Route>
            <Route path="/users" component={UsersPage} />
            <Route path="/audit" component={AuditPage} />
            <Route path="/projections" component={ProjectionsPage} />
            <Route>
              <Empty icon={Compass} title="There is no such page" />
            </Route>
          </Switch>
        </Guard>
      </main>
    </ImportHost>
  );
}
