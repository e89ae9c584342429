import { randomUUID } from 'node:crypto';
import type { LogConnection } from '../postgres-log.js';

export const RELAY_MIGRATIONS = {
  schema: 'varve_relay',
  steps: [
    [
      'CREATE TABLE varve_relay.leases (topic text PRIMARY KEY, holder text NOT NULL, until timestamptz NOT NULL)',
      `CREATE TABLE varve_relay.published (
         topic text COLLATE "C", tenant text COLLATE "C", position bigint NOT NULL, PRIMARY KEY (topic, tenant))`,
    ],
  ],
};

const HOLD = `
  INSERT INTO varve_relay.leases AS lease VALUES ($1, $2, now() + interval '3 seconds')
  ON CONFLICT (topic) DO UPDATE SET holder = $2, until = excluded.until WHERE lease.holder = $2 OR lease.until < now()
  RETURNING holder`;

const SAVE = `
  INSERT INTO varve_relay.published AS saved SELECT $1, key, value::bigint FROM json_each_text($2) ORDER BY key
  ON CONFLICT (topic, tenant) DO UPDATE SET position = greatest(saved.position, excluded.position)`;

/** Which relay publishes, and how far it has come. Losing either causes duplicates, and nothing worse. */
export class RelayState {
  private readonly holder = randomUUID();

  constructor(
    private readonly connection: LogConnection,
    private readonly topic: string,
  ) {}

  /** Takes or renews the lease, unless another relay has it. */
  async hold(): Promise<boolean> {
    return (await this.connection.run({ text: HOLD, values: [this.topic, this.holder] })).length > 0;
  }

  async release(): Promise<void> {
    const text = 'DELETE FROM varve_relay.leases WHERE topic = $1 AND holder = $2';
    await this.connection.run({ text, values: [this.topic, this.holder] });
  }

  async published(): Promise<Map<string, number>> {
    const text = 'SELECT tenant, position FROM varve_relay.published WHERE topic = $1';
    const rows = await this.connection.run({ text, values: [this.topic] });
    return new Map(rows.map(([tenant, position]) => [tenant ?? '', Number(position)]));
  }

  async save(positions: ReadonlyMap<string, number>): Promise<void> {
    if (positions.size === 0) return;
    await this.connection.run({ text: SAVE, values: [this.topic, JSON.stringify(Object.fromEntries(positions))] });
  }
}
