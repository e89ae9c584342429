import { isJsonObject, type Json, type JsonObject } from './json.js';

/** The objects in a list. Anything but a list has none. */
export function objectsIn(list: Json | undefined): JsonObject[] {
  return Array.isArray(list) ? list.filter(isJsonObject) : [];
}

export function without(object: JsonObject, keys: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries<Json>(object).filter(([key]) => !keys.includes(key)));
}
