import { badRequest } from '../../contracts/errors.js';
import { declaredTarget, undeclaredTarget, type Target } from '../../contracts/filters/targets.js';
import { describeLimit } from '../../contracts/limits.js';
import type { Field } from '../../contracts/schema/table-schema.js';
import type { Term } from '../../storage/row-store.js';
import { follow, requireUsable, type Step } from '../relations/follow.js';
import { leadingRelation, type BuiltInRelation } from '../../contracts/catalog/relations.js';
import type { TableView } from './table-view.js';

/** Where a dotted name leads: across some relations, to a last part in the table at their end. */
export interface Trail {
  relations: { many: boolean; steps: Step[] }[];
  view: TableView;
  last: string;
  /** Set if `last` is a declared field, or a path in one. */
  declared?: Target;
  /** Set if `last` is a column of a built-in target. */
  builtIn?: BuiltInRelation;
}

/** Resolves the names in one query, and holds it to the limits on relations. */
export class Names {
  private readonly paths = new Set<string>();

  constructor(readonly view: TableView) {}

  async trail(name: string): Promise<Trail> {
    const relations: Trail['relations'] = [];
    for (let view = this.view, last = name; ;) {
      const declared = declaredTarget(view.table.schema, last, view.hidden);
      const next = declared ? undefined : leadingRelation(view.reader.catalog, view.table, last);
      if (!next) {
        if (relations.length > 0) this.countPath(name.slice(0, -last.length), relations.length);
        return { relations, view, last, declared };
      }
      last = next.rest;
      if ('builtIn' in next.relation) {
        requireUsable(view, next.relation.key.fields);
        return { relations, view, last, builtIn: next.relation };
      }
      const steps = await follow(view, next.relation);
      relations.push({ many: next.relation.many, steps });
      view = steps.at(-1)?.view ?? view;
    }
  }

  /** One value for each row. `use` completes "cannot be …". */
  async term(name: string, use: string): Promise<{ term: Term; field?: Field }> {
    const { relations, view, last, declared, builtIn } = await this.trail(name);
    if (builtIn) throw badRequest(`'${name}' cannot be ${use}: it belongs to '${builtIn.builtIn}'`);
    if (relations.some(({ many }) => many)) throw badRequest(`'${name}' cannot be ${use}: a row has many of them`);
    const { operand, field } = declared ?? undeclaredTarget(view.table, last);
    return { term: { via: relations.flatMap(({ steps }) => steps), operand }, field };
  }

  private countPath(path: string, depth: number): void {
    const { limits } = this.view.reader.settings;
    if (depth > limits.relationDepth) {
      throw badRequest(`'${path}' crosses more relations than ${describeLimit(limits, 'relationDepth')}`);
    }
    if (this.paths.add(path).size > limits.relationPaths) {
      throw badRequest(`The query follows more relation paths than ${describeLimit(limits, 'relationPaths')}`);
    }
  }
}
