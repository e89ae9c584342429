import { idsIn, ME, refsOf, storedRef, type Datastore } from '../../contracts/datastores/datastore.js';
import { badRequest } from '../../contracts/errors.js';
import { listClauses, type Clause, type Clauses } from '../../contracts/filters/clauses.js';
import { operatorNamed } from '../../contracts/filters/operators.js';
import { isJsonObject, type Json } from '../../contracts/json/json.js';
import { whyUnstorable } from '../../contracts/json/storable.js';
import type { Read } from '../planning/begin-read.js';
import { readableDatastores, valuesWhere, withIds, type OpenDatastore } from './references.js';

const MOST_REFERENCES = 20;

/** Restates `@me`, and in a datastore conditions on `_refs` and `_refBy`, as conditions that any table takes. */
export async function restateConditions({ view, parameters }: Read, own: Datastore | undefined): Promise<void> {
  const me = view.reader.principal.id;
  const restate = async (node: Clauses): Promise<Clauses> => {
    if (node.kind === 'not') return { ...node, term: await restate(node.term) };
    if (node.kind !== 'clause') return { ...node, terms: await Promise.all(node.terms.map(restate)) };
    if (own && /^_ref(?:s|By)(?:\._id)?$/.test(node.name))
      return onReferences(node, own, await readableDatastores(view), me);
    const { value } = node;
    return {
      ...node,
      value: Array.isArray(value) ? value.map((one) => (one === ME ? me : one)) : value === ME ? me : value,
    };
  };
  const tree: Clauses = { kind: 'and', terms: parameters.clauses.splice(0) };
  listClauses(tree, view.reader.settings.limits);
  parameters.clauses.push(await restate(tree));
}

/** Equality with a list asks for all of its references, and `in` for any. */
async function onReferences(clause: Clause, own: Datastore, others: OpenDatastore[], me: string): Promise<Clauses> {
  const { name, operator, value } = clause;
  const isEquality = operator.test === 'compare' && operator.comparison === 'eq';
  if (!isEquality && operator.test !== 'in') throw badRequest(`'${name}' takes only eq, ne, in and nin`);
  const members = Array.isArray(value) ? value : typeof value === 'string' ? value.split(',') : [value];
  if (members.length === 0 || members.length > MOST_REFERENCES) {
    throw badRequest(`A condition on '${name}' takes from 1 to ${MOST_REFERENCES} references`);
  }
  const terms: Clauses[] = [];
  for (const member of members) {
    const { datastore, id: given } = readReference(member, name);
    const id = given === ME ? me : given;
    const candidates = others.filter(({ table }) => datastore === undefined || table.name === datastore);
    terms.push(name.startsWith('_refs') ? refersTo(candidates, id) : await referredBy(own, candidates, id));
  }
  const test: Clauses = { kind: isEquality ? 'and' : 'or', terms };
  return operator.negated ? { kind: 'not', term: test } : test;
}

function readReference(reference: Json, name: string): { datastore?: string; id: string } {
  const { _datastore: datastore, _id: id } = isJsonObject(reference) ? reference : { _id: reference };
  if (typeof id === 'string' && !whyUnstorable(id) && (datastore === undefined || typeof datastore === 'string')) {
    return { datastore, id };
  }
  throw badRequest(`A reference in '${name}' must be an _id, or {_datastore, _id}`);
}

function listClause(name: string, operator: string, value: string[]): Clause {
  return { kind: 'clause', name, operator: operatorNamed(operator, name), value, untyped: false };
}

function refersTo(candidates: readonly Datastore[], id: string): Clause {
  return listClause(
    '_refs',
    'aoverlap',
    candidates.map((target) => storedRef(target, id)),
  );
}

async function referredBy(own: Datastore, candidates: readonly OpenDatastore[], id: string): Promise<Clause> {
  const refs: string[][] = [];
  for (const other of candidates) {
    for (const referrer of await valuesWhere(other, withIds(other, [id]))) refs.push(refsOf(other, referrer));
  }
  return listClause('_id', 'in', idsIn(own, refs.flat()));
}
