import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stringifyJson } from '../../contracts/json/json.js';
import { ok, type Loose, type TestApp } from './api.js';
import { temporaryFolder } from './varve-process.js';

/** A temporary folder with these files. Content that is neither text nor bytes is written as JSON. */
export function folderWith(files: Record<string, unknown>) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const isRaw = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(join(folder, name), isRaw ? content : stringifyJson(content));
  }
  return folder;
}

export function csv(header: string, count: number, row: (index: number) => string) {
  return `${header}\n${Array.from({ length: count }, (_, index) => `${row(index + 1)}\n`).join('')}`;
}

export async function rowsOf(app: TestApp, table: string, query?: Record<string, unknown>): Promise<Loose[]> {
  return (await ok(app.rows(table).get('', query))).data;
}

export async function countOf(app: TestApp, table: string) {
  return (await ok(app.rows(table).get('', { page_size: 1 }))).body.total as number;
}
