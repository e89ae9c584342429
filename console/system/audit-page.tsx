import { useMutation } from '@tanstack/react-query';
import { ScrollText, ShieldCheck } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { stringifyJson } from '../../client/index.js';
import { send, useApps, useListing } from '../api/requests.js';
import type { Commit } from '../api/types.js';
import { authorOf, summaryOf } from '../history/commits.js';
import { Button } from '../ui/button.js';
import { Select, TextInput } from '../ui/inputs.js';
import { Page, Pager } from '../ui/page.js';
import { Empty, Failure, Loaded, Notice } from '../ui/states.js';
import { useSettled } from '../ui/use-settled.js';
import { counted, instant } from '../ui/words.js';

const PAGE_SIZE = 20;
const EVENTS_SHOWN = 10;

export function AuditPage(): ReactNode {
  const [filters, setFilters] = useState({ app: '', table: '', actor: '', since: '', until: '' });
  const [page, setPage] = useState(1);
  const { until, ...others } = useSettled(filters);
  const given = Object.entries({ ...others, until: until && `${until}T23:59:59.999Z` }).filter(([, value]) => value);
  const commits = useListing<Commit>('/api/audit/', {
    ...Object.fromEntries(given),
    ordering: '-position',
    page,
    page_size: PAGE_SIZE,
    max_events: EVENTS_SHOWN,
  });
  const apps = useApps().data ?? [];
  const verify = useMutation({
    mutationFn: () =>
      send<{ valid: boolean; position: number; hash?: string; problem?: string }>('POST', '/api/audit/verify/', {
        body: { read_models: false },
      }),
  });
  const filter = (name: keyof typeof filters): { value: string; onChange: (value: string) => void } => ({
    value: filters[name],
    onChange(value) {
      setFilters({ ...filters, [name]: value });
      setPage(1);
    },
  });
  const actions = (
    <Button icon={ShieldCheck} busy={verify.isPending} onClick={() => verify.mutate()}>
      Verify the log
    </Button>
  );
  return (
    <Page title="Audit trail" summary="Every change, newest first." actions={actions}>
      <div className="content">
        <Failure error={verify.error} />
        {verify.data && (
          <Notice tone={verify.data.valid ? 'good' : 'bad'}>
            {verify.data.problem ?? `The log is intact up to position ${verify.data.position}.`}{' '}
            {verify.data.hash && <code>{verify.data.hash}</code>}
          </Notice>
        )}
        <div className="columns">
          <Select
            label="App"
            {...filter('app')}
            choices={[['', 'Any'], ...apps.map(({ slug, name }) => [slug, name] as const)]}
          />
          <TextInput label="Table" {...filter('table')} />
          <TextInput label="User" {...filter('actor')} />
          <TextInput label="From (UTC)" type="date" {...filter('since')} />
          <TextInput label="To (UTC)" type="date" {...filter('until')} />
        </div>
        <Loaded query={commits}>
          {({ data, total }) =>
            total === 0 ? (
              <Empty icon={ScrollText} title="No change matches" />
            ) : (
              <div className="card" aria-busy={commits.isPlaceholderData}>
                {data.map((commit) => (
                  <Entry key={commit.position} commit={commit} />
                ))}
                <Pager page={page} size={PAGE_SIZE} total={total} onChange={setPage} />
              </div>
            )
          }
        </Loaded>
        <Failure error={commits.data ? commits.error : null} />
      </div>
    </Page>
  );
}

function Entry({ commit }: { commit: Commit }): ReactNode {
  const { position, time, hash, events, event_count } = commit;
  const places = new Set(events.flatMap(({ app, table }) => (app ? [table ? `${app} / ${table}` : app] : [])));
  return (
    <details className="commit">
      <summary>
        <span className="muted">{position}</span>
        <b className="clipped">{summaryOf(commit)}</b>
        <span className="clipped">{[...places].join(', ')}</span>
        <span className="clipped">{authorOf(commit)}</span>
        <span className="muted">{instant(time)}</span>
      </summary>
      <pre tabIndex={0}>{stringifyJson(events, 2)}</pre>
      <small>
        {event_count > events.length && `The first ${events.length} of ${counted(event_count, 'event')}. `}Hash{' '}
        <code>{hash}</code>
      </small>
    </details>
  );
}
