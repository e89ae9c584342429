import { LoaderCircle, type LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactNode } from 'react';

interface ButtonProps extends ComponentProps<'button'> {
  icon?: LucideIcon;
  tone?: 'primary' | 'danger' | 'quiet' | 'past';
  busy?: boolean;
  /** The name of a button that shows only its icon. */
  label?: string;
}

/** A busy button ignores clicks but is not disabled, since that would take the keyboard's focus from it. */
export function Button({ icon, tone, busy, label, children, onClick, ...rest }: ButtonProps): ReactNode {
  const Icon = busy ? LoaderCircle : icon;
  return (
    <button
      type="button"
      className="button"
      data-tone={tone}
      data-icon-only={children === undefined || undefined}
      aria-label={label}
      title={label}
      aria-busy={busy}
      onClick={busy ? (event) => event.preventDefault() : onClick}
      {...rest}
    >
      {Icon && <Icon aria-hidden />}
      {children}
    </button>
  );
}
