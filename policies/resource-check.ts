import { Effect, type Value } from '@cerbos/core';
import { LRUCache } from 'lru-cache';
import type { Caller, Resource } from '../contracts/access/access.js';
import { policiesOf } from '../contracts/access/policies.js';
import { findTable, type Table } from '../contracts/catalog/entries.js';
import { valueAt } from '../contracts/filters/values.js';
import { getOwn, type Json, type JsonObject } from '../contracts/json/json.js';
import { castOperand } from '../contracts/records/cast-value.js';
import { UNDECLARED_PREFIX } from '../contracts/records/row.js';
import { findField } from '../contracts/schema/table-schema.js';
import type { CerbosClient, Question } from './cerbos-client.js';
import { cerbosPrincipal } from './cerbos-principal.js';
import { compile, type CompiledPolicy, type Source } from './compile.js';
import { isInexact, toCerbosValue } from './plan-values.js';
import { canonicalKind, tableNameIn, typeOfKind } from './resource-kinds.js';
import { rulesFor } from './rules.js';
import { tableAction, targetOf } from './table-names.js';

const compilations = new LRUCache<string, { source: Source; compiled: CompiledPolicy }>({ max: 1000 });

function compileOnce(source: Source): CompiledPolicy {
  const key = JSON.stringify(source.identity);
  const known = compilations.get(key);
  if (known?.source.policies === source.policies && known.source.table === source.table) return known.compiled;
  const compiled = compile(source);
  compilations.set(key, { source, compiled });
  return compiled;
}

/** Asks Cerbos what an ordinary user may do with one resource. */
export class ResourceCheck {
  private readonly table: Table | undefined;
  private readonly compiled: CompiledPolicy;

  constructor(
    private readonly caller: Caller,
    private readonly resource: Resource,
  ) {
    const { tenant, catalog } = caller;
    const { app, scope } = resource;
    const kind = canonicalKind(resource.kind);
    const policies = policiesOf(catalog, app);
    const table = (this.table = findTable(catalog, app, tableNameIn(kind) ?? ''));
    const hasNoPolicy = table ? table.edgesOf !== undefined : typeOfKind(kind) === 'datatable';
    const rules = hasNoPolicy ? [] : rulesFor(policies, table ? targetOf(table, scope) : { kind, scope });
    // Named from the rules and not from the question, so that made-up kinds and scopes cannot fill Cerbos's store.
    const subject = table?.id ?? [app, ...new Set(rules.map(({ resource }) => resource))];
    const scopes = new Set(
      rules.flatMap(({ policy: { definition } }) => ('scope' in definition ? definition.scope : [])),
    );
    this.compiled = compileOnce({ identity: [tenant, subject, ...scopes], rules, policies, table });
  }

  get dependsOnTime(): boolean {
    return this.compiled.dependsOnTime;
  }

  /** If not, what is allowed on a resource with no attributes is allowed whatever they are. */
  get dependsOnAbsence(): boolean {
    return this.compiled.dependsOnAbsence;
  }

  async ask(cerbos: CerbosClient, actions: readonly string[]): Promise<Set<string>> {
    const { table, compiled, caller, resource } = this;
    const { id = resource.kind.slice(resource.kind.indexOf(':') + 1) || '*', attr = {} } = resource;
    const known = (action: string): string => (table ? tableAction(undefined, table, action) : action) ?? '';
    const question: Question = {
      id,
      attr: table ? this.rowAttributes(table, attr) : (toCerbosValue(attr) as Question['attr']),
      actions: [...new Set(actions.map(known))].filter(Boolean),
    };
    const hopeless = question.actions.length === 0 || !compiled.rules.some(({ effect }) => effect === Effect.ALLOW);
    if (hopeless || (!table && isInexact(attr))) return new Set();
    const allowed = await cerbos.check(
      compiled.cerbos,
      cerbosPrincipal(caller, resource.app, resource.scope),
      question,
    );
    return new Set(actions.filter((action) => allowed.has(known(action))));
  }

  /** A value that does not fit its field is left out, so that tests on it cannot be evaluated. */
  private rowAttributes(table: Table, row: JsonObject): Record<string, Value> {
    const attributes: Record<string, Value> = {};
    for (const [name, { operand, asList }] of this.compiled.slots) {
      const stored = storedValue(table, row, operand.field);
      if (stored === undefined) continue;
      const value = valueAt({ [operand.field]: stored }, operand);
      attributes[name] = asList && !Array.isArray(value) ? null : toCerbosValue(value);
    }
    return attributes;
  }
}

function storedValue(table: Table, row: JsonObject, key: string): Json | undefined {
  const field = findField(table.schema, key);
  const given = getOwn(row, field?.name ?? key.slice(UNDECLARED_PREFIX.length)) ?? null;
  if (!field || given === null) return given;
  const cast = castOperand(field, given);
  return 'value' in cast ? cast.value : undefined;
}
