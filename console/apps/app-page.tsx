import { Plus, Table2, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { Policies } from '../access/policies.js';
import { Roles } from '../access/roles.js';
import { Tester } from '../access/tester.js';
import { appPath, send, useData, useTables } from '../api/requests.js';
import type { App } from '../api/types.js';
import { ImportButton } from '../imports/import-host.js';
import { NewTable } from '../schema/new-table.js';
import { appPage, tablePage } from '../shell/addresses.js';
import { Confirm, Opener } from '../ui/opener.js';
import { List, Page } from '../ui/page.js';
import { Badge, Empty, Loaded } from '../ui/states.js';

export function AppPage({ slug, tab }: { slug: string; tab: string | undefined }): ReactNode {
  const [, navigate] = useLocation();
  const here = appPage(slug);
  const tabs = [
    ['Tables', here],
    ['Access', `${here}/access`],
  ] as const;
  const actions = (
    <>
      <Confirm
        icon={Trash2}
        tone="quiet"
        label="Delete app"
        question={`Delete ${slug}?`}
        consequence="Its tables go with it. Their history is kept, and the API can undelete them."
        verb="Delete"
        run={() => send('DELETE', `${appPath(slug)}/`).then(() => navigate('/'))}
      />
      <ImportButton />
      <Opener icon={Plus} tone="primary" dialog={(close) => <NewTable app={slug} onClose={close} />}>
        New table
      </Opener>
    </>
  );
  return (
    <Loaded query={useData<App>(`${appPath(slug)}/`)}>
      {(app) => (
        <Page title={app.name} summary={app.description} actions={actions} tabs={tabs}>
          <div className="content">
            {tab === 'access' ? (
              <>
                <Policies app={slug} />
                <Tester app={slug} />
                <Roles app={slug} />
              </>
            ) : (
              <Tables app={slug} />
            )}
          </div>
        </Page>
      )}
    </Loaded>
  );
}

function Tables({ app }: { app: string }): ReactNode {
  const stats = useData<{ tables: { name: string; row_count: number }[] }>(`${appPath(app)}/stats/`);
  const counts = new Map(stats.data?.tables.map(({ name, row_count }) => [name, row_count]));
  return (
    <Loaded query={useTables(app)}>
      {(tables) =>
        tables.length === 0 ? (
          <Empty icon={Table2} title="No tables yet" actions={<ImportButton text="Choose a file" />}>
            Drop a CSV or a Data Package here, or define a table field by field.
          </Empty>
        ) : (
          <div className="card">
            <List columns={['Table', 'Rows', 'Fields', 'Storage']}>
              {tables.map((table) => (
                <tr key={table.id}>
                  <td>
                    <Link href={tablePage(table)}>{table.name}</Link> <span className="muted">{table.description}</span>
                  </td>
                  <td>{counts.get(table.name)?.toLocaleString('en') ?? '…'}</td>
                  <td>{table.field_count}</td>
                  <td>
                    <Badge>{table.provider_type}</Badge>{' '}
                    {!table.is_materialized && <Badge tone="warning">schema only</Badge>}
                  </td>
                </tr>
              ))}
            </List>
          </div>
        )
      }
    </Loaded>
  );
}
