import { z } from 'zod';
import { nameSchema, slugSchema } from '../../contracts/catalog/names.js';
import { invalid } from '../../contracts/errors.js';
import { sameData } from '../../contracts/json/json.js';
import type { Defined, Definitions } from '../../contracts/modules/definitions.js';
import { slugFor } from '../apps/decide-apps.js';
import type { CatalogDraft } from '../catalog-draft.js';

export const descriptionSchema = z.string().max(10_000);

/** Other keys are dropped, so that what a GET gave can be changed and sent back. */
export const namedBody = z.object({ name: nameSchema, slug: slugSchema.optional() });

/** Creates the entry, or changes `old`. What is already so gives no event. */
export function save<Fields extends object>(
  draft: CatalogDraft,
  kind: Definitions<Fields>,
  old: Defined<Fields> | undefined,
  fields: Fields,
): Defined<Fields> {
  const keys = Object.keys(fields) as (keyof Fields)[];
  if (old && keys.every((key) => sameData<unknown>(old[key], fields[key]))) return old;
  const id = (old?.id ?? draft.catalog.nextId(kind)) as Defined<Fields>['id'];
  draft.record((old ? kind.updated : kind.created).of({ id, ...fields }));
  return draft.catalog.require(kind, id);
}

export function discard<Fields>(
  draft: CatalogDraft,
  kind: Definitions<Fields>,
  { id, app = null }: { id: number; app?: number | null },
): void {
  draft.record(kind.deleted.of({ id, app }));
}

/** For a nullable setting: what was sent, null included, or else what it was. */
export function orKept<T>(given: T | null | undefined, old: T | null | undefined): T | null {
  return given === undefined ? (old ?? null) : given;
}

/** A slug is for life, because policies name things by it. */
export function identify(
  details: { name?: string; slug?: string },
  old: { name: string; slug: string } | undefined,
): { name: string; slug: string } {
  const name = details.name ?? old?.name ?? '';
  if (old && (details.slug ?? old.slug) !== old.slug) throw invalid([{ field: 'slug', message: 'cannot be changed' }]);
  return { name, slug: old?.slug ?? slugFor({ name, slug: details.slug }) };
}
