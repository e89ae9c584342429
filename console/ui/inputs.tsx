import { useId, type ComponentProps, type ReactNode } from 'react';

interface Labelling {
  label: string;
  /** Leaves the label to screen readers. */
  bare?: boolean;
  hint?: ReactNode;
}

type Controlled<Tag extends 'input' | 'select' | 'textarea'> = Omit<ComponentProps<Tag>, 'onChange' | 'value'> &
  Labelling & { value: string; onChange: (value: string) => void };

export function Labelled({
  label,
  bare,
  hint,
  children,
}: Labelling & {
  children: (naming: { id?: string; 'aria-label'?: string; 'aria-describedby'?: string }) => ReactNode;
}): ReactNode {
  const id = useId();
  if (bare) return children({ 'aria-label': label });
  return (
    <div className="labelled">
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-describedby': hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

export function TextInput({ label, bare, hint, onChange, ...rest }: Controlled<'input'>): ReactNode {
  return (
    <Labelled {...{ label, bare, hint }}>
      {(naming) => <input autoComplete="off" {...naming} {...rest} onChange={({ target }) => onChange(target.value)} />}
    </Labelled>
  );
}

export function CodeInput({ label, bare, hint, onChange, ...rest }: Controlled<'textarea'>): ReactNode {
  return (
    <Labelled {...{ label, bare, hint }}>
      {(naming) => (
        <textarea
          className="code"
          spellCheck={false}
          {...naming}
          {...rest}
          onChange={({ target }) => onChange(target.value)}
        />
      )}
    </Labelled>
  );
}

export type Choice = string | readonly [value: string, text: string];

export function Select({
  label,
  bare,
  hint,
  choices,
  onChange,
  ...rest
}: Controlled<'select'> & { choices: readonly Choice[] }): ReactNode {
  return (
    <Labelled {...{ label, bare, hint }}>
      {(naming) => (
        <select {...naming} {...rest} onChange={({ target }) => onChange(target.value)}>
          {choices.map((choice) => {
            const [value, text] = typeof choice === 'string' ? [choice, choice] : choice;
            return (
              <option key={value} value={value}>
                {text}
              </option>
            );
          })}
        </select>
      )}
    </Labelled>
  );
}

interface CheckboxProps extends Omit<Labelling, 'hint'> {
  checked: boolean;
  onChange: (checked: boolean) => void;
}

export function Checkbox({ label, bare, checked, onChange }: CheckboxProps): ReactNode {
  return (
    <label className="checkbox">
      <input type="checkbox" checked={checked} onChange={({ target }) => onChange(target.checked)} />
      <span className={bare ? 'unseen' : undefined}>{label}</span>
    </label>
  );
}

export function toggled<Item>(items: readonly Item[], item: Item, isIn: boolean): Item[] {
  return [...items.filter((other) => other !== item), ...(isIn ? [item] : [])];
}
