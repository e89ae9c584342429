import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

function project(name, options) {
  return {
    test: {
      name,
      include: [`test/${name}/**/*.test.ts`],
      testTimeout: 2 * MINUTE,
      hookTimeout: 3 * MINUTE,
      ...options,
    },
  };
}

function suitesOnEachProvider() {
  const files = ['test/api', 'test/process', 'test/public'].flatMap((folder) =>
    readdirSync(join(import.meta.dirname, folder), { recursive: true }).map((file) => `${folder}/${file}`),
  );
  const textOf = (file) => readFileSync(join(import.meta.dirname, file), 'utf8');
  return files.filter((file) => file.endsWith('.test.ts') && /PROVIDERS|onEachProvider/.test(textOf(file)));
}

const withServers = { setupFiles: ['test/support/each-file.ts'], expect: { poll: { timeout: 30_000 } } };
const ownServers = { ...withServers, globalSetup: ['test/support/build.ts'] };
const sharedServer = { ...withServers, globalSetup: ['test/support/build.ts', 'test/support/shared-server.ts'] };

export default defineConfig({
  test: {
    // The tests mostly wait for servers, so two cores are worth more than the default of one worker.
    maxWorkers: 3,
    teardownTimeout: MINUTE,
    projects: [
      project('unit'),
      project('api', sharedServer),
      project('process', ownServers),
      project('public', { ...sharedServer, globalSetup: ['test/support/python.ts', ...sharedServer.globalSetup] }),
      project('services', { ...ownServers, globalSetup: ['test/support/python.ts', ...ownServers.globalSetup] }),
      project('mongodb', {
        ...sharedServer,
        globalSetup: ['test/support/python.ts', ...sharedServer.globalSetup],
        include: ['test/mongodb/**/*.test.ts', ...suitesOnEachProvider()],
        // Only its first test depends on the provider, and the test of many machines does the same on MongoDB.
        exclude: ['test/public/imports.test.ts'],
        env: { TEST_PROVIDERS: 'mongodb' },
      }),
      project('kurrentdb', {
        ...sharedServer,
        include: ['test/api/**/*.test.ts'],
        env: { TEST_PROVIDERS: 'flat_table' },
      }),
      project('console', ownServers),
      project('faults', {
        ...ownServers,
        fileParallelism: false,
        tags: [{ name: 'large', description: 'Moves hundreds of megabytes', timeout: 15 * MINUTE }],
      }),
      project('fixtures', ownServers),
      project('package', { ...ownServers, testTimeout: 15 * MINUTE }),
    ],
  },
});
