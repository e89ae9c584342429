// Clients that keep working through faults, and record every answer.
import { setTimeout as sleep } from 'node:timers/promises';
import { allow, savePolicy, tablePolicy } from '../support/access.js';
import { Api, appAt, ok, positionOf, type Reply, type TestApp } from '../support/api.js';

const ACCOUNTS = 12;
const OPENING_BALANCE = 100;
export const TOTAL = ACCOUNTS * OPENING_BALANCE;
export const IMPORTED_ROWS = 1500;
export const CHORES = ['schema change', 'import', 'rebuild'] as const;
export type Chore = (typeof CHORES)[number];

const id = { name: 'id', type: 'integer' };
const text = (name: string, constraints = {}) => ({ name, type: 'string', constraints });
export const TABLES = {
  accounts: { fields: [id, { name: 'balance', type: 'integer' }, text('memo')], primaryKey: ['id'] },
  transfers: { fields: [id, text('request')], primaryKey: ['id'] },
  names: { fields: [id, text('name', { unique: true }), text('request')], primaryKey: ['id'] },
  imported: { fields: [id, text('request')], primaryKey: ['id'] },
  notices: { fields: [id, { name: 'due', type: 'datetime' }], primaryKey: ['id'] },
};
/** Cerbos is asked about a condition on the time at every request, so no cache hides its faults. */
const CONDITIONS: Record<string, string> = {
  names: 'now() > timestamp("2000-01-01T00:00:00Z")',
  notices: 'timestamp(R.attr.due) < now()',
};

/** Gives an app with `TABLES` its policies and first rows, and returns the position from which the total holds. */
export async function openAccounts(app: TestApp) {
  const rulesFor = (table: string) => [allow(['read', 'create', 'update'], CONDITIONS[table])];
  await savePolicy(
    app,
    Object.keys(TABLES).map((table) => tablePolicy(table, rulesFor(table))),
  );
  await ok(app.rows('notices').post('', [{ due: '2000-01-01T00:00:00Z' }, { due: '9000-01-01T00:00:00Z' }]));
  return positionOf(await ok(app.rows('accounts').post('', Array(ACCOUNTS).fill({ balance: OPENING_BALANCE }))));
}

/** The final answer to a write. Each is sent again under its idempotency key until it gets one. */
export interface Attempt {
  table: 'transfers' | 'names' | 'imported';
  request: string;
  status: number;
  /** How many rows it leaves if it is accepted. */
  rows: number;
}

export interface History {
  attempts: Attempt[];
  totalsRead: number[];
  /** Answers that no fault excuses. */
  surprises: string[];
}

export interface Endpoint {
  url: string;
  slug: string;
  user: Record<string, string>;
  admin: Record<string, string>;
}

export class Workload {
  readonly history: History = { attempts: [], totalsRead: [], surprises: [] };
  /** Done again and again while it is set, for a fault to hit. */
  chore: Chore | undefined;
  /** Those that have been asked for and not answered. */
  readonly underWay = new Set<Chore>();
  private running = true;
  private retypes = 0;
  private requests = 0;
  private readonly loops: Promise<void>[];

  constructor(
    private readonly endpoint: Endpoint,
    private readonly below: (limit: number) => number,
  ) {
    const clients = [
      ...Array(4).fill(() => this.transfer()),
      ...Array(2).fill(() => this.claimName()),
      () => this.readTotal(),
      () => this.readNotices(),
    ];
    this.loops = clients.map(async (act) => {
      while (this.running) await act().then(() => sleep(20));
    });
    this.loops.push(...CHORES.map((chore) => this.repeatWhileSet(chore)));
  }

  async stop() {
    this.running = false;
    await Promise.all(this.loops);
    return this.history;
  }

  private async transfer() {
    const from = 1 + this.below(ACCOUNTS);
    const ids = [from, 1 + ((from + this.below(ACCOUNTS - 1)) % ACCOUNTS)];
    const amount = 1 + this.below(20);
    const updates = [];
    for (const [place, account] of ids.entries()) {
      const { data, headers } = await this.untilAnswered('user', [200], (app) =>
        app.rows('accounts').get(`${account}/`),
      );
      const balance = data.balance + (place === 0 ? -amount : amount);
      updates.push({ op: 'update', table: 'accounts', id: account, data: { balance }, if_match: headers.get('etag') });
    }
    const operations = (request: string) => [...updates, { op: 'create', table: 'transfers', data: { request } }];
    await this.write('user', 'transfers', 1, [200, 202, 412], (app, request) =>
      app.api.post('transactions/', { operations: operations(request) }),
    );
  }

  private claimName() {
    const name = `name-${this.below(this.requests / 4 + 10)}`;
    return this.write('user', 'names', 1, [201, 202, 409], (app, request) =>
      app.rows('names').post('', { name, request }),
    );
  }

  private async readTotal() {
    const { data } = await this.untilAnswered('user', [200], (app) => app.rows('accounts').get());
    this.history.totalsRead.push(data.reduce((sum, { balance }) => sum + balance, 0));
  }

  private async readNotices() {
    const { data, text } = await this.untilAnswered('user', [200], (app) => app.rows('notices').get());
    if (data.map(({ id }) => id).join() !== '1')
      this.history.surprises.push(`Notice 1 alone is due, but a read gave ${text}`);
  }

  private async repeatWhileSet(chore: Chore) {
    const acts = {
      'schema change': () => this.retype(),
      import: () => this.importRows(),
      rebuild: () => this.rebuild(),
    };
    while (this.running) {
      if (this.chore !== chore) {
        await sleep(5);
        continue;
      }
      this.underWay.add(chore);
      await acts[chore]();
      this.underWay.delete(chore);
    }
  }

  private async retype() {
    const memo = { name: 'memo', type: this.retypes++ % 2 ? 'string' : 'integer' };
    const json_schema = { ...TABLES.accounts, fields: TABLES.accounts.fields.with(2, memo) };
    await this.untilAnswered('admin', [200, 202], (app) => app.table('accounts').patch('', { json_schema }));
  }

  private async importRows() {
    await this.write('admin', 'imported', IMPORTED_ROWS, [200, 202], (app, request) =>
      app
        .table('imported')
        .with({ 'content-type': 'text/csv' })
        .post('import/', `request\n${`${request}\n`.repeat(IMPORTED_ROWS)}`),
    );
  }

  private async rebuild() {
    const scope = this.below(2) ? {} : { app: this.endpoint.slug, table: 'accounts' };
    await this.untilAnswered('admin', [200, 202], (_app, root) => root.post('/api/projections/rebuild/', scope));
  }

  private async write(
    as: 'user' | 'admin',
    table: Attempt['table'],
    rows: number,
    expected: number[],
    send: (app: TestApp, request: string) => Promise<Reply>,
  ) {
    const request = `request-${this.requests++}`;
    const { status } = await this.untilAnswered(as, expected, (_app, root) =>
      send(appAt(root.with({ 'idempotency-key': request }), this.endpoint.slug), request),
    );
    this.history.attempts.push({ table, request, status, rows });
  }

  private async untilAnswered(
    as: 'user' | 'admin',
    expected: number[],
    send: (app: TestApp, root: Api) => Promise<Reply>,
  ) {
    for (;;) {
      const root = new Api(this.endpoint.url, this.endpoint[as]);
      const reply = await send(appAt(root, this.endpoint.slug), root).catch(() => undefined);
      if (reply && expected.includes(reply.status)) return reply;
      if (reply && reply.status !== 503 && this.history.surprises.push(reply.text) > 50) throw new Error(reply.text);
      await sleep(100);
    }
  }
}
