// A rewind may take several commits, and every key and reference must hold between two of them.
import type { Catalog } from '../../contracts/catalog/catalog.js';
import type { Table } from '../../contracts/catalog/entries.js';
import { addTo } from '../../contracts/lists-by-key.js';
import { KeyIndex } from '../../platform/tabular/key-index.js';
import { dependencyOrder } from '../dependency-order.js';
import { NumberList } from '../number-list.js';
import { duplicateProblem } from '../records/integrity.js';
import { referrersOf, targetClaim } from '../records/references.js';
import { keyOfClaim, tableOfClaim, uniqueRulesOf, type UniqueRule } from '../write-model/claims.js';
import type { RowState } from '../write-model/row-state.js';
import { notRestorable } from './revival.js';
import type { RowMove } from './row-move.js';

/** The rows of one commit. */
export type Part = [table: number, row: number][];

/** What makes room goes first, so that edges stay within the limits of their graph. */
const TURNS: readonly RowMove['sort'][] = ['delete', 'update', 'undelete'];

/** The moves of one rewind, numbered from 0. Most of what it keeps of each is outside the JavaScript heap. */
export class RewindPlan {
  private readonly tableIds = new NumberList();
  private readonly rowIds = new NumberList();
  private readonly turns = new NumberList();
  private readonly positions = new NumberList();
  /** The move that gives up each unique claim, and the one that takes it. */
  private readonly givers = new KeyIndex();
  private readonly takers = new KeyIndex();
  /** Claims of every sort, each with the row that gives it up. */
  private readonly givenUp = new KeyIndex();
  /** Only references within the tables that are rewound. */
  private readonly references: [move: number, target: string, joins: boolean][] = [];
  private readonly needs = new Map<number, number[]>();
  private readonly referredKeys: ReadonlySet<string>;

  constructor(
    catalog: Catalog,
    private readonly tables: readonly Table[],
  ) {
    const referrers = tables.flatMap(({ id }) => referrersOf(catalog, id));
    this.referredKeys = new Set(referrers.map(({ key }) => keyName(targetClaim(catalog, key, []) ?? '')));
  }

  add({ table, row, sort, position, gives, takes, leaves, joins }: RowMove): void {
    const move = this.rowIds.length;
    this.tableIds.push(table.id);
    this.rowIds.push(row);
    this.turns.push(TURNS.indexOf(sort));
    this.positions.push(position);
    for (const claim of gives) {
      this.givenUp.add(`${row} ${claim}`, move);
      if (!uniqueRuleOf(table, claim)) continue;
      this.givers.add(claim, move);
      this.orderHandover(claim);
    }
    for (const claim of takes) {
      const rule = uniqueRuleOf(table, claim);
      if (!rule) continue;
      const rival = this.takers.add(claim, move);
      if (rival !== undefined) throw notRestorable([duplicateProblem(table, rule.fields, undefined)]);
      this.orderHandover(claim);
    }
    const isWithin = (target: string): boolean => this.tables.some(({ id }) => id === tableOfClaim(target));
    for (const target of leaves.filter(isWithin)) this.references.push([move, target, false]);
    for (const target of joins.filter(isWithin)) this.references.push([move, target, true]);
  }

  /** The moves of each commit. Those that need each other share one, even if that makes it larger than `size`. */
  commits(size: number): Int32Array[] {
    this.orderReferences();
    const { nodes, endsGroup } = dependencyOrder(
      { size: this.rowIds.length, needed: (move, index) => this.needs.get(move)?.[index] },
      this.inTurn(),
    );
    const commits: Int32Array[] = [];
    let [start, groupStart] = [0, 0];
    for (let end = 1; end <= nodes.length; end++) {
      if (!endsGroup[end - 1]) continue;
      if (end - start > size && groupStart > start) {
        commits.push(nodes.subarray(start, groupStart));
        start = groupStart;
      }
      groupStart = end;
    }
    return [...commits, nodes.subarray(start)];
  }

  rowsOf(moves: Int32Array): Part {
    return Array.from(moves, (move) => [this.tableIds.at(move), this.rowIds.at(move)]);
  }

  /** For a rehearsal, in which the earlier commits have not been made: whether some row will take this claim. */
  promises(claim: string): boolean {
    return this.takers.get(claim) !== undefined;
  }

  /** Likewise: the rows without the claims that they will give up. */
  vacated(rows: RowState): RowState {
    return {
      row: (table, id) => rows.row(table, id),
      counters: (table) => rows.counters(table),
      holders: (claim) => rows.holders(claim).filter((row) => this.givenUp.get(`${row} ${claim}`) === undefined),
    };
  }

  /** A unique value is taken once it is free. One that rows can refer to changes hands within a commit. */
  private orderHandover(claim: string): void {
    const [giver, taker] = [this.givers.get(claim), this.takers.get(claim)];
    if (giver === undefined || taker === undefined) return;
    addTo(this.needs, taker, giver);
    if (this.referredKeys.has(keyName(claim))) addTo(this.needs, giver, taker);
  }

  /** A row comes before those that will refer to it, and goes after those that did. */
  private orderReferences(): void {
    for (const [move, target, joins] of this.references.splice(0)) {
      const [giver, taker] = [this.givers.get(target), this.takers.get(target)];
      if (joins && taker !== undefined && giver === undefined) addTo(this.needs, move, taker);
      if (!joins && giver !== undefined && taker === undefined) addTo(this.needs, giver, move);
    }
  }

  /** Later deletes are undone first, so that a row which a cascade took finds its other parents back already. */
  private inTurn(): Int32Array {
    const { turns, positions } = this;
    return Int32Array.from({ length: turns.length }, (_, move) => move).sort(
      (one, other) => turns.at(one) - turns.at(other) || positions.at(other) - positions.at(one) || one - other,
    );
  }
}

function uniqueRuleOf(table: Table, claim: string): UniqueRule | undefined {
  const key = keyOfClaim(claim);
  return uniqueRulesOf(table).find(({ id }) => id === key);
}

function keyName(claim: string): string {
  return `${tableOfClaim(claim)}.${keyOfClaim(claim)}`;
}
