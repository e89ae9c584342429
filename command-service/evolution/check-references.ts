import type { Catalog } from '../../contracts/catalog/catalog.js';
import { APPS, type Table } from '../../contracts/catalog/entries.js';
import { conflict } from '../../contracts/errors.js';
import { sameIds } from '../../contracts/schema/resolution.js';
import { fieldById, isPersonal, type ForeignKey } from '../../contracts/schema/table-schema.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { lookUp, type Deciding } from '../command.js';
import { fieldNames } from '../records/integrity.js';
import { builtInTargetExists, referrersOf, targetClaim, targetName } from '../records/references.js';
import { keyOfClaim, tableOfClaim, uniqueKeysOf } from '../write-model/claims.js';
import type { Survey } from './survey.js';

const CLAIMS_PER_LOOKUP = 5000;

/** Refuses a change that takes away, or changes the type of, what another table refers to. */
export function requireReferrersFit(catalog: Catalog, table: Table): void {
  for (const { table: referrer, key } of referrersOf(catalog, table.id)) {
    if (fits(referrer, key, table)) continue;
    const name = `${catalog.require(APPS, referrer.app).slug}:${referrer.name}`;
    throw conflict(
      `The change would break the foreign key (${fieldNames(referrer, key.fields)}) of '${name}': ` +
        `the key of '${table.name}' that it refers to must stay, with the same types, and cannot be x-personal`,
    );
  }
}

export function fits(referrer: Table, { fields, references }: ForeignKey, target: Table): boolean {
  if (!uniqueKeysOf(target).some((key) => sameIds(key.fields, references))) return false;
  return references.every((id, index) => {
    const field = fieldById(target.schema, id);
    return !isPersonal(field) && field.type === fieldById(referrer.schema, fields[index] ?? '').type;
  });
}

/** Notes the rows that a new foreign key would leave referring to nothing. The draft holds all of the changes. */
export function* findDanglingReferences(
  { catalog, context }: CatalogDraft,
  surveys: readonly Survey[],
): Deciding<void> {
  const madeNow = (claim: string): Set<string> | undefined =>
    surveys.find(({ after }) => after.id === tableOfClaim(claim))?.newClaims.get(keyOfClaim(claim));
  for (const { after, conflicts, references } of surveys) {
    for (const [key, referrers] of references) {
      const fields = fieldNames(after, key.fields);
      const message = `refers to a row of '${targetName(catalog, key)}' that does not exist`;
      const all = [...referrers.values()];
      for (let start = 0; start < all.length; start += CLAIMS_PER_LOOKUP) {
        const page = all
          .slice(start, start + CLAIMS_PER_LOOKUP)
          .map((one) => ({ ...one, claim: targetClaim(catalog, key, one.parts) }));
        yield* lookUp({ claims: page.flatMap(({ claim }) => (claim && !madeNow(claim) ? claim : [])) });
        for (const { claim, parts, count, example } of page) {
          const exists = claim
            ? (madeNow(claim)?.has(claim) ?? context.rows.holders(claim).length > 0)
            : builtInTargetExists(catalog, key, parts);
          if (!exists) conflicts.add(fields, message, () => example, count);
        }
      }
    }
  }
}
