const REDRAW_MS = 200;
const CLEAR_LINE = '\r\x1b[K';

/** On a terminal, keeps one line showing the title, the latest report and the time, until the work ends. */
export async function withProgress<T>(
  title: string,
  work: (report: (state: string) => void) => Promise<T>,
): Promise<T> {
  if (!process.stderr.isTTY) return work(() => undefined);
  const started = performance.now();
  let latest = '';
  const redraw = setInterval(() => {
    const line = `${title}… ${latest}${Math.round((performance.now() - started) / 1000)} s`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }, REDRAW_MS);
  try {
    return await work((state) => (latest = `${state}, `));
  } finally {
    clearInterval(redraw);
    process.stderr.write(CLEAR_LINE);
  }
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}
