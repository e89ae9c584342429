import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { stringifyJson, type JsonObject } from '../../contracts/json/json.js';
import type { FileSource } from '../../platform/tabular/decode.js';
import type { Upload } from '../api-client.js';

export interface TableFiles {
  name: string;
  sources: readonly FileSource[];
  options: JsonObject;
}

/** The import route's form, streamed. `FormData` would hold each file in memory. */
export function uploadForm(tables: readonly TableFiles[], onBytes: (sent: number) => void): Upload {
  const boundary = randomUUID();
  const head = (parameters: string): string => `--${boundary}\r\nContent-Disposition: form-data; ${parameters}\r\n\r\n`;
  async function* content(): AsyncGenerator<string | Buffer> {
    const options = Object.fromEntries(tables.map((table) => [table.name, table.options]));
    yield `${head('name="options"')}${stringifyJson(options)}\r\n`;
    let sent = 0;
    for (const { name, sources } of tables) {
      for (const source of sources) {
        yield head(`name="${plain(name)}"; filename="${plain(source.name ?? name)}"`);
        for await (const bytes of source.open()) {
          onBytes((sent += bytes.length));
          yield bytes;
        }
        yield '\r\n';
      }
    }
    yield `--${boundary}--\r\n`;
  }
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    content: Readable.from(content(), { objectMode: false }),
  };
}

function plain(name: string): string {
  return name.replace(/["\\\p{Cc}]/gu, '_');
}
