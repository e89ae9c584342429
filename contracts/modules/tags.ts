import { z } from 'zod';
import type { Catalog } from '../catalog/catalog.js';
import { definitions, found, idSchema, presentDates, type Defined } from './definitions.js';

const fields = z.strictObject({ name: z.string(), description: z.string(), color: z.string() });
export type Tag = Defined<z.infer<typeof fields>>;

export const TAGS = definitions({ title: 'Tag', fields, names: ({ name }) => [name.toLowerCase()] });

/** A deleted tag's id may stay in such a list, where it counts for nothing. */
export const tagIdsSchema = z.array(idSchema);

export interface Tagged {
  tags: readonly number[];
}

export function findTag(catalog: Catalog, name: string): Tag | undefined {
  return catalog.named(TAGS, name.toLowerCase());
}

export function tagNamed(catalog: Catalog, name: string): Tag {
  return found(findTag(catalog, name), `Tag '${name}'`);
}

export function tagsOf(catalog: Catalog, { tags }: Tagged): Tag[] {
  return tags.flatMap((id) => catalog.get(TAGS, id) ?? []);
}

export function tagNames(catalog: Catalog, tagged: Tagged): string[] {
  return tagsOf(catalog, tagged).map(({ name }) => name);
}

/** Whether it has any tag of a comma list. Without a list, everything does. */
export function hasAnyTag(catalog: Catalog, { tags }: Tagged, list: string | undefined): boolean {
  return !list || list.split(',').some((name) => tags.includes(findTag(catalog, name.trim())?.id ?? 0));
}

export function portableTag({ name, description, color }: Tag): { name: string; description: string; color: string } {
  return { name, description, color };
}

export function presentTag(tag: Tag): object {
  return { id: tag.id, ...portableTag(tag), ...presentDates(tag) };
}
