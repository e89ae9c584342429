import type { TestProject } from 'vitest/node';
import { cleanUp, startVarve, type Varve } from './varve-process.js';

declare module 'vitest' {
  interface ProvidedContext {
    varve: Pick<Varve, 'url' | 'dataDir' | 'adminPassword' | 'postgresUrl' | 'masterKey' | 'logFile'>;
  }
}

export default async function startSharedServer(project: TestProject) {
  try {
    const { url, dataDir, adminPassword, postgresUrl, masterKey, logFile } = await startVarve();
    project.provide('varve', { url, dataDir, adminPassword, postgresUrl, masterKey, logFile });
  } catch (error) {
    await cleanUp();
    throw error;
  }
  return cleanUp;
}
