import { useSyncExternalStore, type ReactNode } from 'react';

const SHOWN_MS = 4000;
let message = '';
let timer: number | undefined;
let notify: (() => void) | undefined;

function show(text: string): void {
  message = text;
  notify?.();
}

/** Confirms what has just been done. Failures stay where they happened instead. */
export function toast(text: string): void {
  clearTimeout(timer);
  timer = window.setTimeout(() => show(''), SHOWN_MS);
  show(text);
}

function subscribe(listener: () => void): () => void {
  notify = listener;
  return () => (notify = undefined);
}

export function Toasts(): ReactNode {
  const text = useSyncExternalStore(subscribe, () => message);
  return (
    <div className="toasts" role="status">
      {text && <p key={text}>{text}</p>}
    </div>
  );
}
