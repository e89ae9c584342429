import { z } from 'zod';
import { put, remove, type Kind } from '../catalog/catalog.js';
import { defineEvent } from '../events/event.js';

/** In each commit of an import that takes several. `id` is a digest of its files, tables, options and user. */
export const ImportAdvanced = defineEvent({
  type: 'ImportAdvanced',
  data: z.strictObject({
    id: z.string(),
    app: z.int().positive(),
    tables: z.array(z.int().positive()),
    done: z.int().positive(),
    total: z.int().positive(),
  }),
  changes: ({ id, app, tables, done, total }, _catalog, { time }) => [
    done < total
      ? put(UNFINISHED_IMPORTS, { id, app, tables, done, total, updatedAt: time })
      : remove(UNFINISHED_IMPORTS, id),
  ],
});

export interface UnfinishedImport {
  id: string;
  app: number;
  tables: number[];
  /** In rows. */
  done: number;
  total: number;
  updatedAt: string;
}

export const UNFINISHED_IMPORTS: Kind<UnfinishedImport> = { name: 'import', names: () => [] };
