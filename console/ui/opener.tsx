import { useState, type ComponentProps, type ReactNode } from 'react';
import { Button } from './button.js';
import { ActionDialog } from './dialog.js';

type ButtonProps = ComponentProps<typeof Button>;

/** A button, and the dialog that it opens. */
export function Opener({ dialog, ...button }: ButtonProps & { dialog: (close: () => void) => ReactNode }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button {...button} aria-haspopup="dialog" onClick={() => setOpen(true)} />
      {isOpen && dialog(() => setOpen(false))}
    </>
  );
}

interface ConfirmProps extends ButtonProps {
  question: string;
  consequence: ReactNode;
  verb: 'Delete' | 'Restore';
  run: () => Promise<unknown>;
}

export function Confirm({ question, consequence, verb, run, ...button }: ConfirmProps): ReactNode {
  return (
    <Opener
      {...button}
      dialog={(close) => (
        <ActionDialog
          title={question}
          submit={verb}
          tone={verb === 'Delete' ? 'danger' : 'past'}
          run={run}
          onClose={close}
        >
          <p>{consequence}</p>
        </ActionDialog>
      )}
    />
  );
}
