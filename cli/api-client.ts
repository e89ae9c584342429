// On node:http, because `fetch` gives up on an answer after five minutes, and a rebuild or an import may take longer.
import { request as plainRequest, type IncomingMessage } from 'node:http';
import { request as secureRequest } from 'node:https';
import { pipeline, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { messageOf } from '../contracts/errors.js';
import { isJsonObject, parseJson, stringifyJson, type JsonObject } from '../contracts/json/json.js';
import { readSettings, type Environment } from '../platform/settings.js';
import { findRunningServer, readServerFile } from './server-file.js';

export interface Upload {
  type: string;
  content: Readable;
}

export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly body: JsonObject,
  ) {
    super(typeof body.message === 'string' ? body.message : `The server answered with status ${status}`);
  }
}

/** The running server, as the other commands see it. */
export class ApiClient {
  private constructor(
    private readonly url: string,
    private readonly token: () => string,
  ) {}

  static async connect(environment: Environment = process.env): Promise<ApiClient> {
    const { VARVE_URL: url, VARVE_TOKEN: token } = environment;
    if (url) {
      // The local operator's token is never sent to an address that the data folder did not name.
      if (!token) throw new Error('VARVE_URL needs VARVE_TOKEN: a JWT or an API key.');
      if (!/^https?:\/\/./.test(url))
        throw new Error(`VARVE_URL must begin with http:// or https://, unlike '${url}'.`);
      return new ApiClient(url.replace(/\/+$/, ''), () => token);
    }
    const dataDir = readSettings(environment).VARVE_DATA_DIR;
    const server = await findRunningServer(dataDir);
    if (!server) {
      throw new Error(
        `No Varve is running on ${dataDir}. Start one with 'varve serve', or set VARVE_DATA_DIR, ` +
          'or VARVE_URL and VARVE_TOKEN.',
      );
    }
    return new ApiClient(server.url, () => token || (readServerFile(dataDir) ?? server).token);
  }

  async json(method: string, path: string, body?: unknown): Promise<JsonObject> {
    const upload =
      body === undefined ? undefined : { type: 'application/json', content: Readable.from([stringifyJson(body)]) };
    return readObject(await this.send(method, path, upload));
  }

  async upload(path: string, upload: Upload): Promise<JsonObject> {
    return readObject(await this.send('POST', path, upload));
  }

  /** Gives a successful answer unread, and throws any other. */
  async send(method: string, path: string, upload?: Upload): Promise<IncomingMessage> {
    const authorization = `Bearer ${this.token()}`;
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = (this.url.startsWith('https:') ? secureRequest : plainRequest)(
        this.url + path,
        {
          method,
          agent: false,
          headers: { authorization, ...(upload && { 'content-type': upload.type }) },
        },
        resolve,
      );
      upload?.content.on('error', reject);
      request.on('error', (cause) => reject(new Error(`No answer from ${this.url}: ${messageOf(cause)}`, { cause })));
      pipeline(upload?.content ?? Readable.from([]), request, () => undefined);
    });
    const status = response.statusCode ?? 0;
    if (status >= 300) throw new ApiError(status, await readObject(response).catch(() => ({})));
    return response;
  }
}

async function readObject(response: IncomingMessage): Promise<JsonObject> {
  const body = parseJson((await text(response)) || '{}');
  return isJsonObject(body) ? body : {};
}
