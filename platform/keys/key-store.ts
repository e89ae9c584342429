import { randomBytes } from 'node:crypto';
import type { Sealed } from '../../contracts/events/event.js';
import type { Sealer } from '../../contracts/sealer.js';
import type { Sql } from '../postgres/database.js';
import type { Migrations } from '../postgres/migrate.js';
import type { Cells, Statement } from '../postgres/pipeline.js';
import { decrypt, deriveKey, encrypt } from './cipher.js';

export const KEY_MIGRATIONS: Migrations = {
  schema: 'varve_keys',
  steps: [
    [
      `CREATE TABLE varve_keys.keys (
         tenant text COLLATE "C", id text COLLATE "C", subject text COLLATE "C" NOT NULL, wrapped text NOT NULL,
         PRIMARY KEY (tenant, id), UNIQUE (tenant, subject))`,
    ],
  ],
};

export interface WrappedKey {
  id: string;
  subject: string;
  wrapped: string;
}

/** The statements that destroy keys, durably, in whichever transaction they are part of. */
export function destroyKeys(tenant: string, ids: readonly string[]): Statement[] {
  return [
    { text: 'SET LOCAL synchronous_commit = on' },
    {
      text: 'DELETE FROM varve_keys.keys WHERE tenant = $1 AND id = ANY(ARRAY(SELECT json_array_elements_text($2)))',
      values: [tenant, JSON.stringify(ids)],
    },
  ];
}

interface DataKey {
  id: string;
  subject: string;
  secret: Buffer;
}

/** Keys, wrapped by the master key. None is cached, so one that is destroyed is gone for every process at once. */
export class KeyStore implements Sealer {
  private readonly wrappingKey: Buffer;

  /** The database's sessions must commit synchronously. */
  constructor(
    private readonly database: Sql,
    masterKey: Buffer,
  ) {
    this.wrappingKey = deriveKey(masterKey, 'key wrapping');
  }

  /** The first start stores a key of no tenant, which only the same master key can unwrap. */
  async checkMasterKey(): Promise<void> {
    await this.keysOf('', ['master key check']);
  }

  async seal(tenant: string, secrets: readonly { subject: string; text: string }[]): Promise<Sealed[]> {
    if (secrets.length === 0) return [];
    const keys = await this.keysOf(tenant, [...new Set(secrets.map(({ subject }) => subject))]);
    return secrets.map(({ subject, text }) => {
      const key = keys.get(subject);
      if (!key) throw new Error(`The key of ${subject} was destroyed while it was being used`);
      return { key: key.id, sealed: encrypt(key.secret, Buffer.from(text), tenant) };
    });
  }

  async open(tenant: string, boxes: readonly Sealed[]): Promise<(string | undefined)[]> {
    if (boxes.length === 0) return [];
    const found = await this.find(tenant, 'id', [...new Set(boxes.map(({ key }) => key))]);
    const keys = new Map(found.map((key) => [key.id, key.secret]));
    return boxes.map(({ key, sealed }) => {
      const secret = keys.get(key);
      return secret && decrypt(secret, sealed, tenant).toString();
    });
  }

  async keyIds(tenant: string, subjects: readonly string[]): Promise<string[]> {
    return (await this.find(tenant, 'subject', subjects)).map(({ id }) => id);
  }

  /** Every key of a tenant, still wrapped. */
  async *wrappedKeys(tenant: string): AsyncGenerator<WrappedKey> {
    const text =
      'SELECT id, subject, wrapped FROM varve_keys.keys WHERE tenant = $1 AND id > $2 ORDER BY id LIMIT 5000';
    for (let after: string | null | undefined = ''; typeof after === 'string';) {
      const rows: Cells[] = await this.database.run({ text, values: [tenant, after] });
      for (const [id, subject, wrapped] of rows) yield { id: id ?? '', subject: subject ?? '', wrapped: wrapped ?? '' };
      after = rows.at(-1)?.[0];
    }
  }

  /** A subject that has a key already keeps it. */
  async add(tenant: string, keys: readonly WrappedKey[]): Promise<void> {
    await this.database.run({
      text: `INSERT INTO varve_keys.keys
             SELECT $1, * FROM json_to_recordset($2) AS made(id text, subject text, wrapped text)
             ON CONFLICT DO NOTHING`,
      values: [tenant, JSON.stringify(keys)],
      prepare: true,
    });
  }

  private async keysOf(tenant: string, subjects: readonly string[]): Promise<Map<string, DataKey>> {
    const keys = new Map((await this.find(tenant, 'subject', subjects)).map((key) => [key.subject, key]));
    const lacking = subjects.filter((subject) => !keys.has(subject)).sort();
    if (lacking.length === 0) return keys;
    const made = lacking.map((subject) => {
      const id = randomBytes(12).toString('base64url');
      return { id, subject, wrapped: encrypt(this.wrappingKey, randomBytes(32), `${tenant}/${id}`) };
    });
    await this.add(tenant, made);
    // Read back, since another process may have made the same subject's key first.
    for (const key of await this.find(tenant, 'subject', lacking)) keys.set(key.subject, key);
    return keys;
  }

  private async find(tenant: string, column: 'id' | 'subject', wanted: readonly string[]): Promise<DataKey[]> {
    const rows = await this.database.run({
      text: `SELECT k.* FROM json_array_elements_text($2) wanted,
             LATERAL (SELECT id, subject, wrapped FROM varve_keys.keys WHERE tenant = $1 AND ${column} = wanted LIMIT 1) k`,
      values: [tenant, JSON.stringify(wanted)],
    });
    return rows.map(([id, subject, wrapped]) => ({
      id: id ?? '',
      subject: subject ?? '',
      secret: this.unwrap(wrapped ?? '', `${tenant}/${id ?? ''}`),
    }));
  }

  private unwrap(wrapped: string, context: string): Buffer {
    try {
      return decrypt(this.wrappingKey, wrapped, context);
    } catch {
      throw new Error('VARVE_MASTER_KEY is not the key that this data was stored with');
    }
  }
}
