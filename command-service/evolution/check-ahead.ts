import { tableAt, type TableAddress } from '../../contracts/catalog/entries.js';
import { Refusal } from '../../contracts/errors.js';
import type { Json } from '../../contracts/json/json.js';
import type { Asker } from '../asker.js';
import { CatalogDraft } from '../catalog-draft.js';
import type { CommandServices } from '../route.js';
import { resolveTogether } from './change-schemas.js';
import { decidePiecemeal } from './piecemeal.js';
import { surveyRowByRow, type Checked } from './survey.js';

/**
 * Where each row can be judged alone, judges them while other writes go on. The change itself, which holds writes up,
 * then reads only the rows that were written meanwhile. Any refusal is left for the change to give.
 */
export async function checkAhead(
  services: CommandServices,
  call: Asker,
  address: TableAddress,
  descriptor: Json,
): Promise<Checked | undefined> {
  try {
    return await decidePiecemeal(services, call, function* (context, position) {
      const [change] = resolveTogether(new CatalogDraft(context), [
        { table: tableAt(context.catalog, address), descriptor },
      ]);
      const found =
        change && (yield* surveyRowByRow(context, change.table, { ...change.table, schema: change.schema }));
      return found && { ...found, position };
    });
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
