import { ChevronLeft, ChevronRight } from 'lucide-react';
import { useEffect, type ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { Button } from './button.js';

type Place = readonly [text: string, href: string];

interface PageProps {
  title: string;
  parent?: Place;
  summary?: string;
  actions?: ReactNode;
  tabs?: readonly Place[];
  children: ReactNode;
}

export function Page({ title, parent, summary, actions, tabs, children }: PageProps): ReactNode {
  const [location] = useLocation();
  useEffect(() => {
    document.title = `${title} · Varve`;
  }, [title]);
  return (
    <>
      <header className="page-head">
        <div className="row">
          {parent && (
            <Link className="parent" href={parent[1]}>
              {parent[0]}
            </Link>
          )}
          <h1>{title}</h1>
          <p className="muted spacer clipped">{summary}</p>
          {actions}
        </div>
        {tabs && (
          <nav className="tabs" aria-label={title}>
            {tabs.map(([text, href]) => (
              <Link key={href} href={href} aria-current={href === location ? 'page' : undefined}>
                {text}
              </Link>
            ))}
          </nav>
        )}
      </header>
      {children}
    </>
  );
}

export function Section({ title, actions, children }: Pick<PageProps, 'title' | 'actions' | 'children'>): ReactNode {
  return (
    <section className="card" aria-label={title}>
      <header>
        <h2 className="spacer">{title}</h2>
        {actions}
      </header>
      {children}
    </section>
  );
}

export function List({ columns, children }: { columns: readonly string[]; children: ReactNode }): ReactNode {
  return (
    <table className="list">
      <thead>
        <tr>{columns.map((column, index) => (column ? <th key={index}>{column}</th> : <td key={index} />))}</tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}

interface PagerProps {
  page: number;
  size: number;
  /** Undefined while it is being counted. */
  total: number | undefined;
  hasNext?: boolean;
  onChange: (page: number) => void;
  children?: ReactNode;
}

export function Pager({
  page,
  size,
  total,
  hasNext = page * size < (total ?? 0),
  onChange,
  children,
}: PagerProps): ReactNode {
  const [first, last] = [(page - 1) * size + 1, page * size].map((n) => Math.min(n, total ?? n).toLocaleString('en'));
  return (
    <nav className="pager" aria-label="Pages">
      <span className="muted spacer" aria-live="polite">
        {first}–{last} of {total?.toLocaleString('en') ?? '…'}
      </span>
      {children}
      <Button icon={ChevronLeft} label="Previous page" disabled={page <= 1} onClick={() => onChange(page - 1)} />
      <Button icon={ChevronRight} label="Next page" disabled={!hasNext} onClick={() => onChange(page + 1)} />
    </nav>
  );
}
