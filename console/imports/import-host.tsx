import { FileUp } from 'lucide-react';
import { createContext, use, useState, type DragEvent, type ReactNode } from 'react';
import { useRoute } from 'wouter';
import { Button } from '../ui/button.js';
import { dropped, type Files } from './gather.js';
import { ImportDialog } from './import-dialog.js';

const OpenImport = createContext<() => void>(() => undefined);

export function ImportButton({ text = 'Import' }: { text?: string }): ReactNode {
  return (
    <Button icon={FileUp} onClick={use(OpenImport)}>
      {text}
    </Button>
  );
}

/** The whole window takes dropped files, for the app and the table that it shows. */
export function ImportHost({ children }: { children: ReactNode }): ReactNode {
  const [attempt, setAttempt] = useState<{ number: number; files?: Promise<Files> }>();
  const [isOver, setOver] = useState(false);
  const [, inApp] = useRoute('/apps/:app/*?');
  const [, inTable] = useRoute('/apps/:app/tables/:table/*?');
  const begin = (files?: Promise<Files>): void => setAttempt({ number: (attempt?.number ?? 0) + 1, files });
  const withFiles = (handle: (event: DragEvent) => void) => (event: DragEvent) => {
    if (!event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    handle(event);
  };
  return (
    <div
      className="workspace"
      onDragOver={withFiles(() => setOver(true))}
      onDragLeave={withFiles(({ relatedTarget }) => setOver(relatedTarget !== null))}
      onDrop={withFiles(({ dataTransfer }) => {
        setOver(false);
        begin(dropped(dataTransfer));
      })}
    >
      <OpenImport value={() => begin()}>{children}</OpenImport>
      {isOver && <div className="drop-veil">Drop to import</div>}
      {attempt && (
        <ImportDialog
          key={attempt.number}
          files={attempt.files}
          destination={{ app: inApp?.app, table: inTable?.table }}
          onFiles={(files) => begin(Promise.resolve(files))}
          onClose={() => setAttempt(undefined)}
        />
      )}
    </div>
  );
}
