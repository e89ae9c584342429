import { accessSync, constants } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { Settings } from './settings.js';

export function findCerbosBinary(settings: Pick<Settings, 'VARVE_CERBOS_BINARY'>): string {
  const binary = resolve(settings.VARVE_CERBOS_BINARY ?? packagedBinary());
  try {
    accessSync(binary, constants.X_OK);
  } catch (cause) {
    throw new Error(`Cerbos cannot be run from ${binary}. Set VARVE_CERBOS_BINARY to a Cerbos 0.55 binary.`, { cause });
  }
  return binary;
}

function packagedBinary(): string {
  const name = `@cerbos/cerbos-${process.platform}-${process.arch}`;
  try {
    return createRequire(import.meta.url).resolve(name);
  } catch (cause) {
    throw new Error(
      `No Cerbos binary is installed for ${process.platform}-${process.arch}. ` +
        `Install ${name}@0.55.0, or set VARVE_CERBOS_BINARY to a Cerbos 0.55 binary.`,
      { cause },
    );
  }
}
