export type HeadListener = (tenant: string, head: number) => void;

/** Passes a head on only if it is past the last one of its tenant, and none once `stopping` is aborted. */
export function onlyAdvances(listener: HeadListener, stopping: AbortSignal): HeadListener {
  const reported = new Map<string, number>();
  return (tenant, head) => {
    if (stopping.aborted || head <= (reported.get(tenant) ?? 0)) return;
    reported.set(tenant, head);
    listener(tenant, head);
  };
}
