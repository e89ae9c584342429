import { pino } from 'pino';
import { startCerbos } from '../../cli/embedded/cerbos.js';
import { onCleanUp, temporaryFolder } from './varve-process.js';

/** A Cerbos that no Varve has started, and the settings that point one at it. */
export async function startOutsideCerbos() {
  const cerbos = await startCerbos({ folder: temporaryFolder(), settings: {}, logger: pino({ level: 'silent' }) });
  onCleanUp(() => cerbos.stop());
  const env = {
    VARVE_CERBOS_URL: cerbos.url,
    VARVE_CERBOS_ADMIN_USER: cerbos.adminUser,
    VARVE_CERBOS_ADMIN_PASSWORD: cerbos.adminPassword,
  };
  return { ...cerbos, env };
}
