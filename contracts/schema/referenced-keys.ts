import { isJsonObject, type Json } from '../json/json.js';
import { objectsIn } from '../json/objects.js';
import { sameIdsInAnyOrder } from './resolution.js';
import { SELF } from './resolve-foreign-keys.js';

/**
 * The standard lets a foreign key refer to fields that are not declared unique. Given the descriptors of one package
 * by name, this gives the named one with a unique key for each such reference to it. Faulty input passes unchanged.
 */
export function withReferencedKeys(name: string, descriptors: ReadonlyMap<string, Json>): Json {
  const descriptor = descriptors.get(name) ?? null;
  if (!isJsonObject(descriptor) || !Array.isArray(descriptor.uniqueKeys ?? [])) return descriptor;
  const declared = (descriptor.uniqueKeys ?? []) as Json[];
  const keys = [descriptor.primaryKey, ...declared].map(namesIn);
  const added: string[][] = [];
  for (const [from, other] of descriptors) {
    for (const { reference } of objectsIn(isJsonObject(other) ? other.foreignKeys : undefined)) {
      if (!isJsonObject(reference)) continue;
      const { resource = '' } = reference;
      const names = namesIn(reference.fields);
      const refersHere = resource === name || (from === name && SELF.some((self) => self === resource));
      const exists = names.every((wanted) => objectsIn(descriptor.fields).some((field) => field.name === wanted));
      const isKey = [...keys, ...added].some((key) => sameIdsInAnyOrder(key, names));
      if (refersHere && names.length > 0 && exists && !isKey) added.push(names);
    }
  }
  return added.length > 0 ? { ...descriptor, uniqueKeys: [...declared, ...added] } : descriptor;
}

function namesIn(value: Json | undefined): string[] {
  return [value].flat().filter((name) => typeof name === 'string');
}
