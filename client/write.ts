import { positionOf, versionOf, type AppLink, type WriteOptions } from './app-link.js';
import type { Request } from './transport.js';

export interface Written<Result> {
  data: Result;
  /** The write's place in the log, which `asOf` and `restore` take. */
  position: number;
  /** The row's new version, if the write was of one row. */
  version: number | undefined;
}

/** A write that has not been sent. */
export class Write<Result> {
  constructor(
    private readonly app: AppLink,
    private readonly request: Request,
    private readonly resultOf: (data: never) => Result = (data) => data,
  ) {}

  /** Refuses the write with a `StaleVersionError` if the row has changed since this version. */
  ifVersion(version: number): Write<Result> {
    return new Write(this.app, { ...this.request, headers: { 'if-match': `"${version}"` } }, this.resultOf);
  }

  async execute(options?: WriteOptions): Promise<Result> {
    return (await this.commit(options)).data;
  }

  /** Like `execute`, with the position and the version beside the result. */
  async commit(options?: WriteOptions): Promise<Written<Result>> {
    const reply = await this.app.write<{ data: never }>({ ...this.request, ...options });
    return { data: this.resultOf(reply.body.data), position: positionOf(reply), version: versionOf(reply) };
  }
}
