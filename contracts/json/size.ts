import { isJsonObject, stringifyJson, type Json } from './json.js';

const SCALAR_BYTES = 8;
/** An escaped character takes six bytes. */
const MOST_UNDERESTIMATE = 6;

/** About how long the value is as JSON, without writing it. */
export function roughBytes(value: Json): number {
  if (typeof value === 'string') return value.length + 3;
  let bytes = SCALAR_BYTES;
  if (Array.isArray(value)) for (const element of value) bytes += roughBytes(element);
  else if (isJsonObject(value)) for (const key in value) bytes += key.length + roughBytes(value[key] ?? null);
  return bytes;
}

/** Tells when values come to more JSON than a limit. They are written out only once they might. */
export class JsonMeter {
  private readonly unmeasured: Json[] = [];
  private rough = 0;
  private measured = 0;

  constructor(private readonly limit: number) {}

  fits(value: Json): boolean {
    this.unmeasured.push(value);
    this.rough += roughBytes(value);
    if (this.rough * MOST_UNDERESTIMATE <= this.limit) return true;
    for (const each of this.unmeasured.splice(0)) this.measured += Buffer.byteLength(stringifyJson(each));
    return this.measured <= this.limit;
  }
}
