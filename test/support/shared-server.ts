import { readFileSync } from 'node:fs';
import type { TestProject } from 'vitest/node';
import { startKurrent } from './kurrent.js';
import { startMongo } from './mongo.js';
import { cleanUp, startVarve, type Varve } from './varve-process.js';

declare module 'vitest' {
  interface ProvidedContext {
    varve: Pick<Varve, 'url' | 'dataDir' | 'adminPassword' | 'postgresUrl' | 'masterKey' | 'logFile'>;
    /** Set in the project that runs the suites on MongoDB. */
    mongoUrl: string | undefined;
    /** Likewise, for the log in KurrentDB. */
    kurrentUrl: string | undefined;
  }
}

export default async function startSharedServer(project: TestProject) {
  try {
    const mongoUrl = project.name === 'mongodb' ? (await startMongo()).url : undefined;
    const kurrentUrl = project.name === 'kurrentdb' ? (await startKurrent()).url : undefined;
    const { url, dataDir, adminPassword, postgresUrl, masterKey, logFile } = await startVarve({
      env: {
        VARVE_MONGODB_URL: mongoUrl,
        VARVE_KURRENTDB_URL: kurrentUrl,
      },
    });
    project.provide('mongoUrl', mongoUrl);
    project.provide('kurrentUrl', kurrentUrl);
    project.provide('varve', { url, dataDir, adminPassword, postgresUrl, masterKey, logFile });
    return async () => {
      const refusals = readFileSync(logFile, 'utf8').match(/.*MongoDB refused a query.*/g);
      await cleanUp();
      // The history answers such a query, so a fault in the compiler would fail no test.
      if (!refusals) return;
      console.error(refusals.join('\n'));
      process.exitCode = 1;
    };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}
