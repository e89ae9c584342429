// The keys are always in PostgreSQL, and the log may not be. Neither is of any use with another installation's.
import { messageOf } from '../contracts/errors.js';
import type { KurrentLog } from '../event-log/kurrent/kurrent-log.js';
import type { Database } from '../platform/postgres/database.js';
import { migrate } from '../platform/postgres/migrate.js';

const MIGRATIONS = {
  schema: 'varve_log_home',
  steps: [
    [
      'CREATE TABLE varve_log_home.installation (id uuid NOT NULL, in_kurrentdb boolean NOT NULL)',
      'INSERT INTO varve_log_home.installation VALUES (gen_random_uuid(), false)',
    ],
  ],
};

const READ = 'SELECT id, in_kurrentdb, EXISTS (TABLE varve_log.streams) FROM varve_log_home.installation';
const TO_MOVE = "To change engines, run 'varve backup', and 'varve restore' into empty stores.";

/** Gives the installation's id. Refuses any log but the one that holds its data. */
export async function openInstallation(database: Database, kurrent: KurrentLog | undefined): Promise<string> {
  await migrate(database, MIGRATIONS);
  const [cells = []] = await database.run({ text: READ });
  const [id, inKurrent, inPostgres] = [cells[0] ?? '', cells[1] === 't', cells[2] === 't'];
  if (!kurrent) {
    if (!inKurrent) return id;
    throw new Error(`This installation's event log is in KurrentDB, but VARVE_KURRENTDB_URL is not set. ${TO_MOVE}`);
  }
  if (inPostgres)
    throw new Error(`This installation's event log is in PostgreSQL, but VARVE_KURRENTDB_URL is set. ${TO_MOVE}`);

  const owner = await kurrent.owner(inKurrent ? undefined : id).catch((error: unknown) => {
    const cause = messageOf(error instanceof Error ? (error.cause ?? error) : error);
    throw new Error(`The KurrentDB at VARVE_KURRENTDB_URL cannot be used: ${cause}`, { cause: error });
  });
  if (owner === undefined)
    throw new Error("The KurrentDB at VARVE_KURRENTDB_URL is empty, but this installation's event log is in another.");
  if (owner !== id) {
    throw new Error(
      'The KurrentDB at VARVE_KURRENTDB_URL holds the event log of another installation, whose keys are not in this ' +
        'PostgreSQL database. Check VARVE_POSTGRES_URL and VARVE_DATA_DIR.',
    );
  }
  if (!inKurrent) await database.run({ text: 'UPDATE varve_log_home.installation SET in_kurrentdb = true' });
  return id;
}
