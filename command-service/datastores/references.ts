import { z } from 'zod';
import {
  datastoresOf,
  idsIn,
  ME,
  shownRef,
  storedRef,
  USER_DATASTORE,
  type Datastore,
} from '../../contracts/datastores/datastore.js';
import type { App } from '../../contracts/catalog/entries.js';
import { invalid } from '../../contracts/errors.js';
import type { Json, JsonObject } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import { accessTo, lookUp, type Deciding, type DecisionContext } from '../command.js';
import { checkRowCount } from '../records/decide-rows.js';
import { allows } from '../records/row-access.js';
import { RowDraft } from '../records/row-draft.js';
import { keyClaim } from '../write-model/claims.js';

const text = z.string().refine((value) => !whyUnstorable(value));
const REFERENCES = z.array(z.union([z.literal(ME), z.object({ _datastore: text, _id: text })])).nullish();

export interface Reference {
  datastore: string;
  id: string;
}

/** `me` is what `@me` stands for. */
export function readReferences(given: Json | undefined, me: string, { limits }: DecisionContext): Reference[] {
  const { data, success } = REFERENCES.safeParse(given);
  if (!success) throw invalid([{ field: '_refs', message: 'must be a list of {_datastore, _id}' }]);
  checkRowCount(data?.length ?? 0, limits);
  return (data ?? []).map((one) =>
    one === ME
      ? { datastore: USER_DATASTORE, id: me }
      : { datastore: one._datastore, id: one._id === ME ? me : one._id },
  );
}

/** Of some stored references, those to a live row that the caller may read, each as answers show it. */
export function* visibleAmong(
  context: DecisionContext,
  app: App,
  refs: readonly string[],
): Deciding<Map<string, JsonObject>> {
  const visible = new Map<string, JsonObject>();
  for (const target of datastoresOf(context.catalog, app)) {
    for (const id of yield* readableIds(context, target, idsIn(target, refs))) {
      visible.set(storedRef(target, id), shownRef(target, id));
    }
  }
  return visible;
}

function* readableIds(context: DecisionContext, { table }: Datastore, ids: string[]): Deciding<string[]> {
  if (ids.length === 0) return [];
  const access = yield* accessTo(table);
  yield* lookUp({ holders: ids.map((id) => keyClaim(table, [id])) });
  const rows = new RowDraft(context);
  return ids.filter((id) => {
    const row = rows.liveRow(table, [id]);
    return row && allows(access, 'read', row.values);
  });
}
