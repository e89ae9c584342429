import { useQuery } from '@tanstack/react-query';
import { RefreshCw } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { send, useApps } from '../api/requests.js';
import { client } from '../api/session.js';
import { ActionDialog } from '../ui/dialog.js';
import { Select } from '../ui/inputs.js';
import { Opener } from '../ui/opener.js';
import { List, Page, Section } from '../ui/page.js';
import { Badge, Failure, Loaded } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { capitalized, counted } from '../ui/words.js';

interface Progress {
  /** Null, like `lag`, while its store cannot be reached. */
  position: number | null;
  lag: number | null;
  error: string | null;
}

interface Status {
  head: number;
  data: (Progress & { name: string })[];
  rebuilds: (Progress & { id: string; purpose: string; tables: (string | null)[] | null })[];
}

export function ProjectionsPage(): ReactNode {
  const status = useQuery({
    queryKey: ['projections'],
    queryFn: ({ signal }) => client.request<Status>('GET', '/api/projections/', { signal }),
    refetchInterval: 1000,
  });
  const actions = (
    <Opener icon={RefreshCw} tone="primary" dialog={(close) => <Rebuild onClose={close} />}>
      Rebuild
    </Opener>
  );
  return (
    <Page title="Projections" summary="The read models, and how far each has followed the log." actions={actions}>
      <div className="content">
        <Failure error={status.data ? status.error : null} />
        <Loaded query={status}>
          {({ head, data, rebuilds }) => (
            <>
              <dl className="tiles figures">
                <Figure name="Commits in the log" value={head} />
                <Figure name="Greatest lag" value={Math.max(0, ...data.map(({ lag }) => lag ?? 0))} />
                <Figure name="Rebuilds under way" value={rebuilds.length} />
              </dl>
              <Section title="Read models">
                <List columns={['Name', 'Position', 'Progress', 'State']}>
                  {data.map((one) => (
                    <Line key={one.name} {...one} head={head} />
                  ))}
                  {rebuilds.map((one) => (
                    <Line
                      key={one.id}
                      {...one}
                      name={`${capitalized(one.purpose)} of ${one.tables?.join(', ') ?? 'everything'}`}
                      head={head}
                    />
                  ))}
                </List>
              </Section>
            </>
          )}
        </Loaded>
      </div>
    </Page>
  );
}

function Figure({ name, value }: { name: string; value: number }): ReactNode {
  return (
    <div className="card tile">
      <dt className="muted">{name}</dt>
      <dd>{value.toLocaleString('en')}</dd>
    </div>
  );
}

function Line({ name, position, lag, error, head }: Progress & { name: string; head: number }): ReactNode {
  return (
    <tr>
      <td>
        <b>{name}</b>
      </td>
      <td>{position?.toLocaleString('en')}</td>
      <td>
        <progress aria-label={name} value={position ?? 0} max={head} />
      </td>
      <td>
        {error ? (
          <Badge tone="bad">failing</Badge>
        ) : lag ? (
          <Badge tone="warning">{counted(lag, 'commit')} behind</Badge>
        ) : (
          <Badge tone="good">up to date</Badge>
        )}
        {error}
      </td>
    </tr>
  );
}

function Rebuild({ onClose }: { onClose: () => void }): ReactNode {
  const [app, setApp] = useState('');
  const apps = useApps().data ?? [];
  const begin = async (): Promise<void> => {
    await send('POST', '/api/projections/rebuild/', { body: app ? { app } : {}, headers: { prefer: 'respond-async' } });
    toast('The rebuild has begun');
  };
  return (
    <ActionDialog title="Rebuild read models" submit="Start rebuild" run={begin} onClose={onClose}>
      <p>
        The log is replayed into new tables, which take over once they have caught up. Reads and writes go on meanwhile.
      </p>
      <Select
        label="Of"
        value={app}
        onChange={setApp}
        choices={[['', 'Everything'], ...apps.map(({ slug, name }) => [slug, name] as const)]}
      />
    </ActionDialog>
  );
}
