import { objectsIn } from '../../contracts/json/objects.js';
import { ApiClient } from '../api-client.js';
import { appPath } from '../packages/app-tables.js';
import { declareTables } from '../types/declare-tables.js';
import type { DescribedTable } from '../types/described-table.js';

export interface TypesOptions {
  app: string;
}

export async function printTypes({ app }: TypesOptions): Promise<void> {
  const api = await ApiClient.connect();
  const { data } = await api.json('GET', `${appPath(app)}/datatables/?is_materialized=true&ordering=name`);
  process.stdout.write(declareTables(app, objectsIn(data) as unknown as DescribedTable[]));
}
