import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { indentedJson, type JsonObject } from '../../contracts/json/json.js';
import { ApiClient } from '../api-client.js';
import { readSchemas, tablePath, type AppSchemas } from '../packages/app-tables.js';
import { writeResource } from '../packages/write-resource.js';
import { counted, withProgress } from '../progress.js';

export interface ExportOptions {
  app: string;
}

export async function exportApp(folder: string, { app }: ExportOptions): Promise<void> {
  const api = await ApiClient.connect();
  const schemas = await readSchemas(api, app);
  if (schemas.resources.length === 0) throw new Error(`The app '${app}' has no table.`);
  await mkdir(folder, { recursive: true });
  if ((await readdir(folder)).length > 0) throw new Error(`${folder} is not empty.`);
  try {
    const { resources, rowCount } = await withProgress(`Exporting ${app}`, (report) =>
      writeTables(api, schemas, folder, report),
    );
    const descriptor = { profile: 'data-package', ...schemas, resources };
    await writeFile(join(folder, 'datapackage.json'), `${indentedJson(descriptor)}\n`);
    console.log(`Exported ${counted(rowCount, 'row')} of ${counted(resources.length, 'table')} to ${folder}.`);
  } catch (error) {
    await rm(join(folder, 'data'), { recursive: true, force: true });
    throw error;
  }
}

async function writeTables(
  api: ApiClient,
  { name: app, resources: tables }: AppSchemas,
  folder: string,
  report: (state: string) => void,
): Promise<{ resources: JsonObject[]; rowCount: number }> {
  const names = tables.map(({ name }) => name);
  const resources: JsonObject[] = [];
  let rowCount = 0;
  const rowsOf = snapshotOf(api, app);
  await mkdir(join(folder, 'data'));
  for (const table of tables) {
    report(table.name);
    const rows = await rowsOf(table.name);
    const written = await writeResource(folder, table, names, rows);
    resources.push(written.resource);
    rowCount += written.rowCount;
  }
  return { resources, rowCount };
}

/** Reads every table as of one position, so that references hold although writes go on. */
function snapshotOf(api: ApiClient, app: string): (table: string) => Promise<Readable> {
  let position: string | undefined;
  return async (table) => {
    const path = `${tablePath(app, table)}/export/?format=ndjson`;
    if (!(await api.json('GET', `${tablePath(app, table)}/`)).is_materialized) return Readable.from([]);
    position ??= String((await api.send('GET', path)).destroy().headers['varve-position']);
    return api.send('GET', `${path}&as_of=${position}`);
  };
}
