import { z } from 'zod';
import { conflict } from '../../contracts/errors.js';
import { colorSchema } from '../../contracts/modules/settings.js';
import { findTag, TAGS, type Tag } from '../../contracts/modules/tags.js';
import type { CatalogDraft } from '../catalog-draft.js';
import { descriptionSchema, save } from '../modules/definitions.js';

const tagName = z
  .string()
  .trim()
  .regex(/^[^,]{1,100}$/, 'must be 1 to 100 characters, with no comma');

export const tagList = z.array(tagName).max(100).optional();

export const tagBody = z.object({
  name: tagName,
  description: descriptionSchema.optional(),
  color: colorSchema.optional(),
});

export function saveTag(draft: CatalogDraft, details: Partial<z.infer<typeof tagBody>>, old?: Tag): Tag {
  const { name = old?.name ?? '', description = old?.description ?? '', color = old?.color ?? '#6B7280' } = details;
  if ((findTag(draft.catalog, name) ?? old) !== old) throw conflict(`Tag '${name}' already exists`);
  return save(draft, TAGS, old, { name, description, color });
}

/** A tag is created when it is first named. Without `names`, the entry keeps the tags that it had. */
export function tagIds(
  draft: CatalogDraft,
  names: string[] | undefined,
  old: { tags: number[] } | undefined,
): number[] {
  if (!names) return old?.tags ?? [];
  return [...new Set(names.map((name) => (findTag(draft.catalog, name) ?? saveTag(draft, { name })).id))];
}
