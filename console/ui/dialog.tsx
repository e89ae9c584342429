import { X } from 'lucide-react';
import { useId, useLayoutEffect, useRef, type ReactNode } from 'react';
import { useAction } from '../api/cache.js';
import { Button } from './button.js';
import { Failure } from './states.js';

interface DialogProps {
  title: string;
  shape?: 'wide' | 'drawer';
  onClose: () => void;
  children: ReactNode;
}

/** The native element keeps the focus inside, closes on Escape, and gives the focus back. */
export function Dialog({ title, shape, onClose, children }: DialogProps): ReactNode {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>(':is(input, select, textarea):enabled:not([readonly])')?.focus();
    return () => dialog?.close();
  }, []);
  return (
    <dialog
      ref={element}
      data-shape={shape}
      aria-labelledby={titleId}
      onCancel={(event) => {
        // A file picker that is dismissed sends the same event.
        if (event.target !== event.currentTarget) return;
        event.preventDefault();
        onClose();
      }}
    >
      <header>
        <h2 id={titleId}>{title}</h2>
        <Button icon={X} tone="quiet" label="Close" onClick={onClose} />
      </header>
      {children}
    </dialog>
  );
}

interface FormProps {
  submit: string;
  tone?: 'primary' | 'danger' | 'past';
  action: { mutate: () => void; isPending: boolean; error: Error | null };
  disabled?: boolean;
  /** Further buttons, at the other end of the footer. */
  beside?: ReactNode;
  children: ReactNode;
}

export function Form({ submit, tone = 'primary', action, disabled, beside, children }: FormProps): ReactNode {
  return (
    <form
      className="form"
      onSubmit={(event) => {
        event.preventDefault();
        if (!action.isPending) action.mutate();
      }}
    >
      <div className="body stack">{children}</div>
      <Failure error={action.error} />
      <footer>
        {beside}
        <span className="spacer" />
        <Button type="submit" tone={tone} busy={action.isPending} disabled={disabled}>
          {submit}
        </Button>
      </footer>
    </form>
  );
}

interface ActionDialogProps extends DialogProps, Omit<FormProps, 'action'> {
  run: () => Promise<unknown>;
}

/** A form that closes once its write has succeeded. */
export function ActionDialog({ title, shape, onClose, run, ...form }: ActionDialogProps): ReactNode {
  const action = useAction(run, onClose);
  return (
    <Dialog {...{ title, shape, onClose }}>
      <Form {...form} action={action} />
    </Dialog>
  );
}
