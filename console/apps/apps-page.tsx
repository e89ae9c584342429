import { Box, FileUp, Plus } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { send, useApps } from '../api/requests.js';
import type { App } from '../api/types.js';
import { ImportButton } from '../imports/import-host.js';
import { appPage } from '../shell/addresses.js';
import { ActionDialog } from '../ui/dialog.js';
import { TextInput } from '../ui/inputs.js';
import { Opener } from '../ui/opener.js';
import { Page } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { counted } from '../ui/words.js';

export function AppsPage(): ReactNode {
  const actions = (
    <>
      <ImportButton />
      <Opener icon={Plus} tone="primary" dialog={(close) => <NewApp onClose={close} />}>
        New app
      </Opener>
    </>
  );
  return (
    <Page title="Apps" summary="Each has its own tables, roles and policies." actions={actions}>
      <div className="content">
        <Loaded query={useApps()}>
          {(apps) =>
            apps.length === 0 ? (
              <Empty icon={FileUp} title="Drop a CSV anywhere to begin" actions={<ImportButton text="Choose a file" />}>
                It becomes a table with an API and a full history. A Data Package or an app package works too.
              </Empty>
            ) : (
              <div className="tiles">
                {apps.map(({ slug, name, description, table_count }) => (
                  <Link key={slug} href={appPage(slug)} className="card tile">
                    <Box aria-hidden />
                    <h2 className="clipped">{name}</h2>
                    <p className="muted">{description || slug}</p>
                    <small>{counted(table_count, 'table')}</small>
                  </Link>
                ))}
              </div>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}

function NewApp({ onClose }: { onClose: () => void }): ReactNode {
  const [name, setName] = useState('');
  const [description, setDescription] = useState('');
  const [, navigate] = useLocation();
  const create = async (): Promise<void> => {
    navigate(appPage((await send<App>('POST', '/api/apps/', { body: { name, description } })).slug));
  };
  return (
    <ActionDialog title="New app" submit="Create app" run={create} onClose={onClose}>
      <TextInput label="Name" value={name} onChange={setName} required />
      <TextInput label="Description" value={description} onChange={setDescription} />
    </ActionDialog>
  );
}
