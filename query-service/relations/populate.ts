// One query for each step of each relation, whatever the number of rows. So each step may be on another provider.
import type { BuiltInRelation } from '../../contracts/catalog/relations.js';
import { badRequest, type Refusal } from '../../contracts/errors.js';
import { getOwn, setOwn, type Json, type JsonObject } from '../../contracts/json/json.js';
import { roughBytes } from '../../contracts/json/size.js';
import { describeLimit } from '../../contracts/limits.js';
import type { Values } from '../../contracts/records/row.js';
import { AnswerTooLarge } from '../../storage/answer-too-large.js';
import type { Reader } from '../query.js';
import type { Branch } from './branches.js';
import { visibleBuiltIns } from './built-ins.js';
import type { Step } from './follow.js';
import { distinct, keyFilter, keyText } from './key-filter.js';

export interface Parent {
  values: Values;
  /** Gains a key for each branch. */
  object: JsonObject;
  /** How many rows are nested in it. A shared row counts each time, since it is written out each time. */
  nested?: number;
  /** About how many bytes it adds to the answer, counted the same way. A page's own rows are bounded by their store. */
  bytes?: number;
}

export function pick(object: JsonObject, names: readonly string[] | undefined): JsonObject {
  if (!names) return object;
  const picked: JsonObject = {};
  for (const name of names) {
    const value = getOwn(object, name);
    if (value !== undefined) setOwn(picked, name, value);
  }
  return picked;
}

export async function populate(reader: Reader, branches: readonly Branch[], parents: readonly Parent[]): Promise<void> {
  // One after another, so that an answer past the limit is refused before the rest is read.
  for (const branch of branches) {
    if ('builtIn' in branch.relation) await attachBuiltIn(reader, branch, branch.relation, parents);
    else await attachRows(reader, branch, parents);
    const nested = parents.reduce((sum, parent) => sum + (parent.nested ?? 0), 0);
    if (nested > reader.settings.limits.populatedRows) throw tooManyRows(reader);
    const bytes = parents.reduce((sum, parent) => sum + (parent.bytes ?? 0), 0);
    if (bytes > reader.settings.limits.answerBytes) throw new AnswerTooLarge(reader.settings.limits);
  }
}

function tooManyRows({ settings }: Reader): Refusal {
  return badRequest(
    `'populate' would add more rows than ${describeLimit(settings.limits, 'populatedRows')}. Ask for a smaller page`,
  );
}

async function attachRows(reader: Reader, branch: Branch, parents: readonly Parent[]): Promise<void> {
  let rows = parents.map(({ values }) => values);
  // For each parent, the places in `rows` that it has reached.
  let reached = parents.map((_, index) => [index]);
  for (const step of branch.steps) {
    const next = await rowsAcross(step, rows);
    const placesByKey = placesOf(next, step.to);
    const onward = rows.map((values) => placesByKey.get(keyText(values, step.from)) ?? []);
    reached = reached.map((places) => [...new Set(places.flatMap((place) => onward[place] ?? []))]);
    rows = next;
  }
  const children = rows.map((values): Parent => {
    const object = pick(branch.view?.present(values) ?? {}, branch.fields);
    return { values, object, bytes: roughBytes(object) };
  });
  await populate(reader, branch.branches, children);
  parents.forEach((parent, index) => {
    const own = (reached[index] ?? []).sort((left, right) => left - right).flatMap((place) => children[place] ?? []);
    const objects = own.map(({ object }) => object);
    setOwn(parent.object, branch.name, branch.relation.many ? objects : (objects[0] ?? null));
    parent.nested = own.reduce((sum, child) => sum + 1 + (child.nested ?? 0), parent.nested ?? 0);
    parent.bytes = own.reduce((sum, child) => sum + (child.bytes ?? 0), parent.bytes ?? 0);
  });
}

async function rowsAcross({ view, from, to }: Step, parents: readonly Values[]): Promise<Values[]> {
  const keyed = parents.filter((values) => from.every((field) => values[field] !== undefined));
  if (keyed.length === 0) return [];
  const most = view.reader.settings.limits.populatedRows;
  const rows = await view.select(keyFilter(keyed, from, to), most + 1);
  if (rows.length > most) throw tooManyRows(view.reader);
  return rows.map(({ values }) => values);
}

function placesOf(rows: readonly Values[], fields: readonly string[]): Map<string | undefined, number[]> {
  const places = new Map<string | undefined, number[]>();
  rows.forEach((values, place) => {
    const key = keyText(values, fields);
    const others = places.get(key);
    if (others) others.push(place);
    else places.set(key, [place]);
  });
  return places;
}

/** Of one that the caller may not see, there is only the key that the row itself holds. */
async function attachBuiltIn(
  reader: Reader,
  branch: Branch,
  { builtIn, key }: BuiltInRelation,
  parents: readonly Parent[],
): Promise<void> {
  const [field = '', column = ''] = [key.fields[0], key.references[0]];
  const rows = parents.map(({ values }) => values);
  const entries = await visibleBuiltIns(reader, builtIn, { keys: distinct(rows, field) });
  const visible = new Map<Json | undefined, JsonObject>(entries.map((entry) => [entry[column], entry]));
  for (const parent of parents) {
    const value = parent.values[field];
    const shown = value === undefined ? null : pick(visible.get(value) ?? { [column]: value }, branch.fields);
    setOwn(parent.object, branch.name, shown);
    parent.bytes = (parent.bytes ?? 0) + roughBytes(shown);
  }
}
