import { Hammer, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { useLocation } from 'wouter';
import { useAction } from '../api/cache.js';
import { send, tablePath, useApps, useData } from '../api/requests.js';
import type { Table } from '../api/types.js';
import { Chart, isLinked } from '../hierarchy/chart.js';
import { ImportButton } from '../imports/import-host.js';
import { Rows } from '../rows/rows.js';
import { SchemaTab } from '../schema/schema-tab.js';
import { appPage, tablePage } from '../shell/addresses.js';
import { Button } from '../ui/button.js';
import { Confirm } from '../ui/opener.js';
import { Page } from '../ui/page.js';
import { Empty, Failure, Loaded } from '../ui/states.js';

export function TablePage({ app, name, tab }: { app: string; name: string; tab: string | undefined }): ReactNode {
  const [, navigate] = useLocation();
  const appName = useApps().data?.find(({ slug }) => slug === app)?.name ?? app;
  const address = { app_slug: app, name };
  const here = tablePage(address);
  const actions = (
    <>
      <Confirm
        icon={Trash2}
        tone="quiet"
        label="Delete table"
        question={`Delete ${name}?`}
        consequence="Its history is kept, and the API can undelete it."
        verb="Delete"
        run={() => send('DELETE', `${tablePath(address)}/`).then(() => navigate(appPage(app)))}
      />
      <ImportButton />
    </>
  );
  return (
    <Loaded query={useData<Table>(`${tablePath(address)}/`)}>
      {(table) => (
        <Page
          title={name}
          parent={[appName, appPage(app)]}
          summary={table.description}
          actions={actions}
          tabs={[
            ['Rows', here],
            ['Schema', `${here}/schema`],
            ...(isLinked(table) ? [['Chart', `${here}/chart`] as const] : []),
          ]}
        >
          <Tab key={table.schema_hash} table={table} tab={tab} />
        </Page>
      )}
    </Loaded>
  );
}

function Tab({ table, tab }: { table: Table; tab: string | undefined }): ReactNode {
  const materialize = useAction(() => send('POST', `${tablePath(table)}/materialize/`));
  if (tab === 'schema') return <SchemaTab table={table} />;
  if (table.is_materialized) return tab === 'chart' ? <Chart table={table} /> : <Rows table={table} />;
  const actions = (
    <div className="stack">
      <Button tone="primary" busy={materialize.isPending} onClick={() => materialize.mutate()}>
        Make it ready for rows
      </Button>
      <Failure error={materialize.error} />
    </div>
  );
  return (
    <Empty icon={Hammer} title="This table is only a schema so far" actions={actions}>
      It takes rows once it is materialized.
    </Empty>
  );
}
