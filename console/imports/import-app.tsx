import { useQuery } from '@tanstack/react-query';
import { useId, useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import { useAction } from '../api/cache.js';
import { send } from '../api/requests.js';
import { appPage } from '../shell/addresses.js';
import { Form } from '../ui/dialog.js';
import { Checkbox } from '../ui/inputs.js';
import { List } from '../ui/page.js';
import { Notice, Warnings } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { inWords } from '../ui/words.js';

interface Report {
  app_slug: string;
  app_name: string;
  warnings: string[];
  preview: Record<string, string | { would_create: number; would_update: number }>;
}

function importPackage(archive: Blob, query: { dry_run?: boolean; allow_data_loss: boolean }): Promise<Report> {
  const body = new FormData();
  body.append('file', archive, 'package.zip');
  return send('POST', '/api/apps/imports/', { query: { ...query, validate_checksum: true }, body });
}

export function ImportApp({ archive, onClose }: { archive: Blob; onClose: () => void }): ReactNode {
  const [allowsLoss, setAllowsLoss] = useState(false);
  const [, navigate] = useLocation();
  const rehearsal = useQuery({
    queryKey: ['package', useId(), allowsLoss],
    queryFn: () => importPackage(archive, { dry_run: true, allow_data_loss: allowsLoss }),
    staleTime: 'static',
  });
  const action = useAction(
    () => importPackage(archive, { allow_data_loss: allowsLoss }),
    ({ app_slug, app_name }) => {
      navigate(appPage(app_slug));
      toast(`Imported ${app_name}`);
      onClose();
    },
  );
  const report = rehearsal.data;
  const error = rehearsal.error ?? action.error;
  return (
    <Form
      submit="Import"
      action={{ ...action, error }}
      disabled={!report}
      beside={rehearsal.isPending && <span className="muted">Making a dry run…</span>}
    >
      {report && (
        <>
          <Notice tone="good">
            The dry run passed. This {report.preview.app === 'would_create' ? 'creates' : 'updates'} the app{' '}
            <b>{report.app_name}</b>.
          </Notice>
          <List columns={['Part', 'To create', 'To update']}>
            {Object.entries(report.preview).map(
              ([part, counts]) =>
                typeof counts === 'object' && (
                  <tr key={part}>
                    <td>{inWords(part)}</td>
                    <td>{counts.would_create}</td>
                    <td>{counts.would_update}</td>
                  </tr>
                ),
            )}
          </List>
          <Warnings warnings={report.warnings} />
        </>
      )}
      <Checkbox label="Let its schema changes drop values" checked={allowsLoss} onChange={setAllowsLoss} />
    </Form>
  );
}
