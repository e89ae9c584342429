import { Activity, BookOpen, Box, LayoutGrid, LogOut, ScrollText, Table2, Users, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import type { User } from '../../client/index.js';
import { useApps, useTables } from '../api/requests.js';
import { client } from '../api/session.js';
import { Button } from '../ui/button.js';
import { toast } from '../ui/toast.js';
import { appPage, tablePage } from './addresses.js';
import logo from './logo.svg';

export function Sidebar({ user, site }: { user: User; site: string }): ReactNode {
  const [location] = useLocation();
  const apps = useApps().data ?? [];
  return (
    <aside className="sidebar">
      <Link href="/" className="brand">
        <img src={logo} alt="" />
        Varve
      </Link>
      <nav aria-label="Apps" className="apps">
        <Item href="/" icon={LayoutGrid} text="All apps" />
        {apps.map(({ slug, name }) => (
          <div key={slug}>
            <Item href={appPage(slug)} icon={Box} text={name} />
            {`${location}/`.startsWith(`${appPage(slug)}/`) && <Tables app={slug} />}
          </div>
        ))}
      </nav>
      <nav aria-label="Site">
        <Item href="/users" icon={Users} text="Users" />
        <Item href="/audit" icon={ScrollText} text="Audit trail" />
        <Item href="/projections" icon={Activity} text="Projections" />
        <a href="/api/docs/" target="_blank" rel="noreferrer">
          <BookOpen aria-hidden />
          API reference
        </a>
      </nav>
      <footer className="row">
        <p className="spacer clipped">
          <b>{user.username}</b> {site}
        </p>
        <SignOut />
      </footer>
    </aside>
  );
}

function Tables({ app }: { app: string }): ReactNode {
  return (
    <div className="tables">
      {useTables(app).data?.map((table) => (
        <Item key={table.id} href={tablePage(table)} icon={Table2} text={table.name} />
      ))}
    </div>
  );
}

function Item({ href, icon: Icon, text }: { href: string; icon: LucideIcon; text: string }): ReactNode {
  const [location] = useLocation();
  const isHere = location === href || location.replace(/\/[^/]*$/, '') === href;
  return (
    <Link href={href} aria-current={isHere ? 'page' : undefined}>
      <Icon aria-hidden />
      <span className="clipped">{text}</span>
    </Link>
  );
}

export function SignOut({ children }: { children?: ReactNode }): ReactNode {
  const signOut = (): void => {
    client.auth.signOut().catch(() => toast('Signed out here, but the server could not be told'));
  };
  return (
    <Button icon={LogOut} tone={children ? undefined : 'quiet'} label="Sign out" onClick={signOut}>
      {children}
    </Button>
  );
}
