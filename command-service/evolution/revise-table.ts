import { tableAt, type TableAddress } from '../../contracts/catalog/entries.js';
import { presentTable } from '../../contracts/catalog/present.js';
import type { JsonObject } from '../../contracts/json/json.js';
import { successAndBare, type Answer } from '../../platform/http/route.js';
import { CatalogDraft } from '../catalog-draft.js';
import type { Deciding, Decision, DecisionContext } from '../command.js';
import { updateTable, type TableDetails } from '../tables/decide-tables.js';
import { changeSchemas } from './change-schemas.js';
import { requireApplicable } from './plan.js';
import type { Checked } from './survey.js';

export interface TableRevision extends Partial<TableDetails> {
  json_schema?: JsonObject;
  dry_run: boolean;
  allow_data_loss: boolean;
}

export function* reviseTable(
  context: DecisionContext,
  address: TableAddress,
  revision: TableRevision,
  checked?: Checked,
): Deciding<Decision<Answer>> {
  const draft = new CatalogDraft(context);
  const table = tableAt(draft.catalog, address);
  // The schema comes first, since it may still call the table by the name that this request takes from it.
  const requests = revision.json_schema ? [{ table, descriptor: revision.json_schema, checked }] : [];
  const plans = yield* changeSchemas(draft, requests, revision.allow_data_loss);
  const updated = updateTable(draft, table, revision);
  const [plan] = plans;
  if (revision.dry_run) {
    return { events: [], outcome: { body: successAndBare('Nothing was changed', { dry_run: true, ...plan }) } };
  }
  requireApplicable(plans);
  const shown = { ...presentTable(draft.catalog, updated), ...(plan && { plan }) };
  return { events: draft.events, outcome: { body: successAndBare('DataTable updated successfully', shown) } };
}
