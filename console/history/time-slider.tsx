import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { ChevronLeft, ChevronRight, History, Undo2 } from 'lucide-react';
import { useEffect, useRef, useState, type CSSProperties, type ReactNode } from 'react';
import type { QueryParameters } from '../../client/index.js';
import { rowsOf } from '../api/requests.js';
import { client } from '../api/session.js';
import type { Commit, Listing, Table } from '../api/types.js';
import { Button } from '../ui/button.js';
import { Confirm } from '../ui/opener.js';
import { Failure } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { counted, instant } from '../ui/words.js';
import { authorOf, summaryOf } from './commits.js';

const SETTLE_MS = 120;
const MOST_TICKS = 60;

/** One of the table's commits, and how many the filters leave. */
function commits(table: Table, query: QueryParameters, signal: AbortSignal): Promise<Listing<Commit>> {
  const one = { app: table.app_slug, table: table.name, page_size: 1, max_events: 2 };
  return client.request('GET', '/api/audit/', { query: { ...one, ...query }, signal });
}

interface Stop {
  /** Counts the table's commits from 1. */
  step: number;
  steps: number;
  commit: Commit | undefined;
}

async function stopAt(table: Table, at: number | undefined, signal: AbortSignal): Promise<Stop> {
  const { total: steps, data } = await commits(table, { ordering: '-position' }, signal);
  if (at === undefined) return { step: steps, steps, commit: data[0] };
  const step = steps - (await commits(table, { after: at, page: steps + 1 }, signal)).total;
  return { step, steps, commit: step > 0 ? (await commits(table, { page: step }, signal)).data[0] : undefined };
}

interface TimeSliderProps {
  table: Table;
  at: number | undefined;
  onChange: (at: number | undefined) => void;
}

/** Each stop is a commit that touched the table, so no change is too close to another to be picked. */
export function TimeSlider({ table, at, onChange }: TimeSliderProps): ReactNode {
  const stop = useQuery({
    queryKey: ['stop', table.id, at],
    queryFn: ({ signal }) => stopAt(table, at, signal),
    placeholderData: keepPreviousData,
  });
  const { step: reached = 1, steps = 1, commit } = stop.data ?? {};
  // Where the thumb has been put. It stands for the position `at` once that has been looked up.
  const [thumb, setThumb] = useState<{ step: number; at?: number | null }>();
  const [error, setError] = useState<Error | null>(null);
  const lookUp = useRef<AbortController>(null);
  useEffect(() => () => lookUp.current?.abort(), []);
  const isMoving =
    thumb !== undefined && (thumb.at === undefined || (thumb.at === (at ?? null) && stop.isPlaceholderData));
  const step = isMoving ? thumb.step : reached;

  function slideTo(wanted: number): void {
    lookUp.current?.abort();
    const { signal } = (lookUp.current = new AbortController());
    const arrive = (position: number | undefined): void => {
      setThumb({ step: wanted, at: position ?? null });
      onChange(position);
    };
    setError(null);
    setThumb({ step: wanted });
    setTimeout(() => {
      if (signal.aborted) return;
      if (wanted >= steps) arrive(undefined);
      else {
        commits(table, { page: wanted }, signal).then(
          ({ data }) => arrive(data[0]?.position),
          (failure: unknown) => {
            if (signal.aborted) return;
            setThumb(undefined);
            setError(failure as Error);
          },
        );
      }
    }, SETTLE_MS);
  }

  const isPast = at !== undefined;
  const when = isPast && commit ? instant(commit.time) : 'Now';
  const track = {
    '--reached': steps > 1 ? (step - 1) / (steps - 1) : 1,
    '--gaps': Math.min(Math.max(steps - 1, 1), MOST_TICKS),
  };
  const restore = async (): Promise<void> => {
    await rowsOf(table)
      .restore(at ?? 0)
      .execute();
    toast('Table restored');
    onChange(undefined);
  };
  return (
    <section className="time-slider" aria-label="Time travel" data-past={isPast || undefined}>
      <History aria-hidden />
      <p className="moment">
        <b>{when}</b>
        <small className="clipped">{commit && `${summaryOf(commit)} · ${authorOf(commit)}`}</small>
      </p>
      <Button
        icon={ChevronLeft}
        tone="quiet"
        label="One change earlier"
        disabled={step <= 1}
        onClick={() => slideTo(step - 1)}
      />
      <input
        type="range"
        aria-label="Time"
        aria-valuetext={`${when}, change ${step} of ${steps}`}
        style={track as CSSProperties}
        min={steps > 1 ? 1 : 0}
        max={steps}
        value={step}
        disabled={steps < 2}
        onChange={({ target }) => slideTo(target.valueAsNumber)}
      />
      <Button
        icon={ChevronRight}
        tone="quiet"
        label="One change later"
        disabled={step >= steps}
        onClick={() => slideTo(step + 1)}
      />
      <div className="row travel">
        {isPast ? (
          <>
            <Confirm
              icon={Undo2}
              tone="past"
              question={`Restore ${table.name}?`}
              consequence={`Every row goes back to how it was at ${when}, and rows added since are deleted. This is itself a change, so you can slide back and undo it.`}
              verb="Restore"
              disabled={isMoving}
              run={restore}
            >
              Restore table
            </Confirm>
            <Button onClick={() => slideTo(steps)}>Back to now</Button>
          </>
        ) : (
          <span className="muted">{stop.data && `Slide back through ${counted(steps - 1, 'change')}`}</span>
        )}
      </div>
      <Failure error={error ?? stop.error} />
    </section>
  );
}
