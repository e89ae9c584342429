import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadBucketCommand,
  NoSuchKey,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { messageOf, unavailable } from '../../contracts/errors.js';
import type { ByteRange, Content, Contents, Staged } from './file-store.js';

const URL_FORM = 'VARVE_S3_URL must look like https://KEY:SECRET@host/bucket/optional-prefix?region=us-east-1';

/** `{prefix}/{owner}/{hash}` in one bucket. */
export class S3Contents implements Contents {
  private constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
    private readonly prefix: readonly string[],
  ) {}

  static async open(setting: string): Promise<S3Contents> {
    const url = URL.canParse(setting) ? new URL(setting) : undefined;
    const [bucket, ...prefix] = url?.pathname.split('/').filter(Boolean).map(decodeURIComponent) ?? [];
    if (!url || !/^https?:$/.test(url.protocol) || !url.username || !url.password || !bucket) throw new Error(URL_FORM);
    const client = new S3Client({
      endpoint: url.origin,
      region: url.searchParams.get('region') ?? 'us-east-1',
      credentials: { accessKeyId: decodeURIComponent(url.username), secretAccessKey: decodeURIComponent(url.password) },
      forcePathStyle: true,
      // Several S3-compatible servers cannot read the trailing checksums that are otherwise sent.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      // A slow download holds its socket, and must not make others wait for one.
      requestHandler: { connectionTimeout: 10_000, ...keptAlive() },
    });
    await client.send(new HeadBucketCommand({ Bucket: bucket })).catch((cause: unknown) => {
      throw new Error(`The bucket '${bucket}' of VARVE_S3_URL cannot be used: ${describe(cause)}`, { cause });
    });
    return new S3Contents(client, bucket, prefix);
  }

  async keep(owner: string, { hash, size, path }: Staged): Promise<void> {
    const body = createReadStream(path);
    const checksum = Buffer.from(hash, 'hex').toString('base64');
    const object = { ...this.locate(owner, hash), Body: body, ContentLength: size, ChecksumSHA256: checksum };
    await this.client
      .send(new PutObjectCommand(object))
      .catch(refuse)
      .finally(() => body.destroy());
  }

  read(owner: string, hash: string, range?: ByteRange): Promise<Readable | undefined> {
    const object = { ...this.locate(owner, hash), Range: range && `bytes=${range.start}-${range.end}` };
    return this.client.send(new GetObjectCommand(object)).then(
      ({ Body }) => Body as Readable,
      (error: unknown) => (error instanceof NoSuchKey ? undefined : refuse(error)),
    );
  }

  async *list(owner: string): AsyncIterable<Content> {
    const { Bucket, Key: Prefix } = this.locate(owner, '');
    for await (const page of paginateListObjectsV2({ client: this.client }, { Bucket, Prefix })) {
      for (const { Key = '', Size = 0 } of page.Contents ?? []) yield { hash: Key.slice(Prefix.length), size: Size };
    }
  }

  async remove(owner: string, hash: string): Promise<void> {
    await this.client.send(new DeleteObjectCommand(this.locate(owner, hash))).catch(refuse);
  }

  private locate(owner: string, hash: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: [...this.prefix, owner, hash].join('/') };
  }
}

function keptAlive(): object {
  const agent = { keepAlive: true, maxSockets: Infinity };
  return { httpAgent: agent, httpsAgent: agent };
}

function describe(error: unknown): string {
  return error instanceof Error ? `${error.name} (${error.message})` : messageOf(error);
}

function refuse(error: unknown): never {
  throw unavailable(`The file store is not available: ${describe(error)}`, 5);
}
