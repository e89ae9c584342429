import { z } from 'zod';
import { put } from '../catalog/catalog.js';
import { defineEvent } from '../events/event.js';
import { blankUser, USERS } from '../identity/users.js';

const counter = z.int().positive();

/** The data subject that a row is. */
export function rowSubject(table: number, row: number): string {
  return `row:${table}/${row}`;
}

/**
 * `keys` are destroyed, and whatever was sealed for `subjects` is removed from every store. So are the `fields` of
 * `rows`, wherever those were written before the fields became personal.
 */
export const SubjectsErased = defineEvent({
  type: 'SubjectsErased',
  data: z.strictObject({
    subjects: z.array(z.string()),
    keys: z.array(z.string()),
    rows: z.array(z.strictObject({ table: counter, row: counter, fields: z.array(z.string()) })),
  }),
  describe: ({ subjects, rows }) => ({ subjects, row_count: rows.length }),
});

/** The id stays, for the commits and rows that name it. */
export const UserErased = defineEvent({
  type: 'UserErased',
  data: z.strictObject({ user: z.string() }),
  changes: ({ user }, catalog, { time }) => {
    const { createdAt, epoch } = catalog.require(USERS, user);
    return [put(USERS, { ...blankUser(user, time), createdAt, isActive: false, isDeleted: true, epoch: epoch + 1 })];
  },
});

export const ERASURE_EVENTS = [SubjectsErased, UserErased];
