import type { UseQueryResult } from '@tanstack/react-query';
import { CircleAlert, CircleCheck, RotateCw, TriangleAlert, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { VarveError, type Problem } from '../../client/index.js';
import { Button } from './button.js';

const NOTICE_ICONS = { good: CircleCheck, warning: TriangleAlert, bad: CircleAlert };
const PROBLEMS_SHOWN = 20;

export type Tone = keyof typeof NOTICE_ICONS;

export function Notice({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  const Icon = NOTICE_ICONS[tone];
  return (
    <div className="notice" data-tone={tone} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon aria-hidden />
      <div>{children}</div>
    </div>
  );
}

export function Warnings({ warnings }: { warnings: readonly string[] }): ReactNode {
  return warnings.map((warning, index) => (
    <Notice key={index} tone="warning">
      {warning}
    </Notice>
  ));
}

function placeOf({ file, line, column, field }: Problem): string {
  return [file, line && `line ${line}`, column ?? field].filter(Boolean).join(', ');
}

/** A message names only its first problems, so several are listed under its title instead. */
export function Failure({ error }: { error: Error | null }): ReactNode {
  if (!error) return null;
  const problems = error instanceof VarveError ? error.problems : [];
  if (problems.length < 2) return <Notice tone="bad">{error.message}</Notice>;
  return (
    <Notice tone="bad">
      {error.message.split(': ', 1)[0]}
      <ul>
        {problems.slice(0, PROBLEMS_SHOWN).map((problem, index) => (
          <li key={index}>
            <b>{placeOf(problem)}</b> {problem.message}
          </li>
        ))}
        {problems.length > PROBLEMS_SHOWN && <li>and more</li>}
      </ul>
    </Notice>
  );
}

interface EmptyProps {
  icon: LucideIcon;
  title: string;
  children?: ReactNode;
  actions?: ReactNode;
}

export function Empty({ icon: Icon, title, children, actions }: EmptyProps): ReactNode {
  return (
    <div className="empty">
      <Icon aria-hidden />
      <h2>{title}</h2>
      <p>{children}</p>
      <div className="row">{actions}</div>
    </div>
  );
}

export function Loaded<Data>({
  query,
  children,
}: {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}): ReactNode {
  // What is on the screen outlasts a lost connection, and an unsaved form with it.
  const isPassing = query.error instanceof VarveError && query.error.status !== 404;
  if (query.data !== undefined && (!query.error || isPassing)) return children(query.data);
  if (!query.error) {
    return (
      <div className="skeleton" role="status" aria-label="Loading">
        <i />
        <i />
        <i />
      </div>
    );
  }
  const retry = (
    <Button icon={RotateCw} busy={query.isFetching} onClick={() => void query.refetch()}>
      Try again
    </Button>
  );
  return (
    <Empty icon={CircleAlert} title="This could not be loaded" actions={retry}>
      <span role="alert">{query.error.message}</span>
    </Empty>
  );
}

export function Badge({ tone, children }: { tone?: Tone | 'accent'; children: ReactNode }): ReactNode {
  return (
    <span className="badge" data-tone={tone}>
      {children}
    </span>
  );
}
