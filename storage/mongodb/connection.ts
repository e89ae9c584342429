import {
  MongoBulkWriteError,
  MongoClient,
  MongoNetworkError,
  MongoNotConnectedError,
  MongoServerError,
  MongoServerSelectionError,
  MongoTopologyClosedError,
  type Db,
} from 'mongodb';

const DEFAULT_DATABASE = 'varve';

/** Shutting down, stepping down, or refusing our credentials. */
const UNAVAILABLE_CODES = new Set<unknown>([6, 7, 13, 18, 89, 91, 189, 10107, 11600, 11602, 13435, 13436]);

export function isOutage(error: unknown): boolean {
  if (error instanceof MongoBulkWriteError && error.errorResponse instanceof Error)
    return isOutage(error.errorResponse);
  if (error instanceof MongoServerError) return UNAVAILABLE_CODES.has(error.code);
  const kinds = [MongoNetworkError, MongoServerSelectionError, MongoTopologyClosedError, MongoNotConnectedError];
  return kinds.some((kind) => error instanceof kind);
}

export function hasCode(error: unknown, code: number): boolean {
  return error instanceof MongoServerError && error.code === code;
}

/** Connects on first use, so Varve starts while MongoDB is down. */
export class Connection {
  private readonly client: MongoClient;
  private readonly name: string;
  private connected: Promise<Db> | undefined;

  constructor(url: string) {
    this.client = new MongoClient(url, {
      appName: 'varve',
      // A secondary may be behind the checkpoint that was read from another member.
      readPreference: 'primary',
      serverSelectionTimeoutMS: 2000,
      heartbeatFrequencyMS: 2000,
      connectTimeoutMS: 5000,
    });
    this.name = /^[^/]+\/\/[^/]*\/[^?]/.test(url) ? this.client.options.dbName : DEFAULT_DATABASE;
  }

  /** The driver reconnects by itself only once it has connected. */
  database(): Promise<Db> {
    return (this.connected ??= this.client.connect().then(
      (client) => client.db(this.name),
      (error: unknown) => {
        this.connected = undefined;
        throw error;
      },
    ));
  }

  /** The ids of the collections with such names. A collection that is dropped and made again has a new id. */
  async collectionIds(name: string | { $regex: string }): Promise<Map<string, string>> {
    const found = await (await this.database()).listCollections({ name }, { nameOnly: false }).toArray();
    return new Map(found.map((collection) => [collection.name, collection.info?.uuid?.toString('hex') ?? '']));
  }

  close(): Promise<void> {
    return this.client.close();
  }
}
