export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Cut from the server's own text, so the browser's time zone has no part in it. */
export function instant(time: string): string {
  return `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** `RowCreated` and `row_created` both become `Row created`. */
export function inWords(name: string): string {
  return capitalized(name.replace(/(?<=[a-z])(?=[A-Z])|_/g, ' ').toLowerCase());
}

export function splitList(text: string): string[] {
  return text.split(',').flatMap((item) => item.trim() || []);
}
