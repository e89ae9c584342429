import { quote, type FileProblem } from './file-problems.js';

/** A name without its case or outer spaces. */
export function foldedName(name: string): string {
  return name.normalize('NFKC').trim().toLowerCase();
}

/** A name without its punctuation either, unless it has nothing else. */
export function looseName(name: string): string {
  return foldedName(name).replace(/[^\p{L}\p{M}\p{N}]/gu, '') || foldedName(name);
}

export interface ColumnMatch {
  /** The field that each column fills. */
  fields: (string | undefined)[];
  warnings: FileProblem[];
}

/**
 * Pairs columns with fields, the closest likeness first. With `byPosition`, as for a descriptor, columns whose names
 * match nothing take the fields that stand in their places.
 */
export function matchColumns(columns: readonly string[], names: readonly string[], byPosition: boolean): ColumnMatch {
  const fields = columns.map((): string | undefined => undefined);
  const warnings: FileProblem[] = [];
  const free = new Set(names);
  const pair = (index: number, name: string, warn: boolean): void => {
    fields[index] = name;
    free.delete(name);
    if (warn) warnings.push({ column: columns[index], message: `is read as the field ${quote(name)}` });
  };

  for (const likeness of [(name: string) => name, foldedName, looseName]) {
    const candidates = new Map<string, string[]>();
    for (const name of free) candidates.set(likeness(name), [...(candidates.get(likeness(name)) ?? []), name]);
    for (const [index, column] of columns.entries()) {
      const [name, rival] = candidates.get(likeness(column)) ?? [];
      const isOpen = fields[index] === undefined && name !== undefined && free.has(name);
      if (isOpen && rival === undefined) pair(index, name, likeness === looseName);
    }
  }

  const leftOver = names.flatMap((name, index) => (free.has(name) ? [{ name, index }] : []));
  const linesUp = columns.length === names.length && leftOver.every(({ index }) => fields[index] === undefined);
  if (byPosition && linesUp) for (const { name, index } of leftOver) pair(index, name, true);
  return { fields, warnings };
}
