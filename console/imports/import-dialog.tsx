import { useQuery } from '@tanstack/react-query';
import { FileUp } from 'lucide-react';
import { useId, useState, type ReactNode } from 'react';
import { useApps } from '../api/requests.js';
import { Dialog, Form } from '../ui/dialog.js';
import { CodeInput } from '../ui/inputs.js';
import { Loaded } from '../ui/states.js';
import { named, type Files } from './gather.js';
import { ImportApp } from './import-app.js';
import { ImportTables, type Destination } from './import-tables.js';
import { recognize } from './recognize.js';

interface ImportDialogProps {
  /** Absent until some have been chosen. */
  files: Promise<Files> | undefined;
  destination: Destination;
  onFiles: (files: Files) => void;
  onClose: () => void;
}

export function ImportDialog({ files, destination, onFiles, onClose }: ImportDialogProps): ReactNode {
  const apps = useApps();
  const {
    data: upload,
    error,
    isFetching,
  } = useQuery({
    queryKey: ['upload', useId()],
    queryFn: async () => (files ? recognize(await files) : null),
    staleTime: 'static',
    structuralSharing: false,
    gcTime: 0,
  });
  return (
    <Dialog title={`Import ${upload?.title ?? ''}`} shape="wide" onClose={onClose}>
      {!upload ? (
        <Chooser error={error} isPending={isFetching} onFiles={onFiles} />
      ) : upload.kind === 'app' ? (
        <ImportApp archive={upload.archive} onClose={onClose} />
      ) : (
        <Loaded query={apps}>
          {(all) => <ImportTables upload={upload} apps={all} destination={destination} onClose={onClose} />}
        </Loaded>
      )}
    </Dialog>
  );
}

function Chooser({
  error,
  isPending,
  onFiles,
}: Pick<ImportDialogProps, 'onFiles'> & { error: Error | null; isPending: boolean }): ReactNode {
  const [text, setText] = useState('');
  const mutate = (): void => onFiles(new Map([['pasted', new Blob([text])]]));
  return (
    <Form submit="Continue" action={{ mutate, isPending, error }} disabled={text.trim() === ''}>
      <label className="drop-zone">
        <FileUp aria-hidden />
        <b>Drop files here, or choose them</b>
        <span className="muted">
          CSV, TSV or JSON; a Data Package as a folder, a zip or its files; or an app package
        </span>
        <input
          type="file"
          className="unseen"
          multiple
          onChange={({ target }) => target.files?.length && onFiles(named(target.files))}
        />
      </label>
      <CodeInput
        label="Or paste cells from a spreadsheet, CSV, or a Data Package's JSON"
        rows={7}
        wrap="off"
        value={text}
        onChange={setText}
      />
    </Form>
  );
}
