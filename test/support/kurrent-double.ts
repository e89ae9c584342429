// A stand-in for KurrentDB 25.1, in memory, which speaks the client's own protocol definitions.
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { Metadata, Server, ServerCredentials, status, type ServerWritableStream } from '@grpc/grpc-js';
import type { Loose } from './api.js';

const generated = (name: string) => createRequire(import.meta.url)(`@eventstore/db-client/generated/${name}.js`);
const { StreamsService } = generated('streams_grpc_pb');
const { AppendResp, ReadResp } = generated('streams_pb');
const { Empty, StreamIdentifier } = generated('shared_pb');

const MEBIBYTE = 1024 * 1024;
const BACKWARDS = 1;

type Reading = ServerWritableStream<Loose, Loose>;

export class KurrentDouble {
  maxAppendBytes = 256 * MEBIBYTE;
  /** `silent` takes calls and never answers. `answerLost` writes the next append and then fails it. */
  fault: 'silent' | 'answerLost' | undefined;
  private readonly streams = new Map<string, Loose[]>();
  private readonly subscriptions = new Map<Reading, string[]>();
  private server: Server | undefined;
  private port = 0;
  private written = 0;

  get url() {
    return `esdb://127.0.0.1:${this.port}?tls=false`;
  }

  /** After `stop`, it comes back on the same port with the same data. */
  async start() {
    const server = (this.server = new Server({ 'grpc.max_receive_message_length': 17 * MEBIBYTE }));
    server.addService(StreamsService, {
      append: (call: Loose, answer: Loose) => {
        const requests: Loose[] = [];
        call.on('data', (request: Loose) => requests.push(request));
        call.on('end', () => this.fault !== 'silent' && !call.cancelled && this.append(requests, answer));
      },
      read: (call: Reading) => this.fault !== 'silent' && void this.read(call),
    });
    this.port = await promisify(server.bindAsync.bind(server))(
      `127.0.0.1:${this.port}`,
      ServerCredentials.createInsecure(),
    );
    return this;
  }

  stop() {
    this.server?.forceShutdown();
    this.subscriptions.clear();
  }

  private append([header, ...rest]: Loose[], answer: (error: object | null, response?: object) => void) {
    const options = header.getOptions();
    const name = nameOf(options);
    const stream = this.streams.get(name) ?? [];
    const proposed = rest.map((request) => request.getProposedMessage());
    const sizes = proposed.map((one) => one.getData_asU8().length + one.getCustomMetadata_asU8().length);
    if (
      sizes.some((size) => size > 16 * MEBIBYTE) ||
      sizes.reduce((sum, size) => sum + size, 0) > this.maxAppendBytes
    ) {
      const metadata = new Metadata();
      metadata.set('exception', 'maximum-append-size-exceeded');
      metadata.set('maximum-append-size', String(this.maxAppendBytes));
      answer({ code: status.INVALID_ARGUMENT, details: 'Maximum Append Size Exceeded', metadata });
      return;
    }

    const at = options.hasRevision() ? Number(options.getRevision()) + 1 : options.hasNoStream() ? 0 : stream.length;
    // The same ids at the same revision are acknowledged again, whatever they carry.
    const isRepeat = proposed.every(
      (one, index) => stream[at + index]?.getId().getString() === one.getId().getString(),
    );
    if (!isRepeat && (at !== stream.length || (options.hasStreamExists() && at === 0))) {
      const wrong = new AppendResp.WrongExpectedVersion();
      if (stream.length > 0) wrong.setCurrentRevision(String(stream.length - 1));
      else wrong.setCurrentNoStream(new Empty());
      if (options.hasRevision()) wrong.setExpectedRevision(options.getRevision());
      else wrong.setExpectedNoStream(new Empty());
      answer(null, new AppendResp().setWrongExpectedVersion(wrong));
      return;
    }
    if (!isRepeat) for (const one of proposed) this.write(name, stream, one);
    if (this.fault === 'answerLost') {
      this.fault = undefined;
      answer({ code: status.ABORTED, details: 'Operation timed out' });
      return;
    }
    const success = new AppendResp.Success().setCurrentRevision(String(at + proposed.length - 1));
    answer(null, new AppendResp().setSuccess(success));
  }

  private write(name: string, stream: Loose[], proposed: Loose) {
    const position = String(++this.written);
    const record = new ReadResp.ReadEvent.RecordedEvent()
      .setId(proposed.getId())
      .setStreamIdentifier(new StreamIdentifier().setStreamName(Buffer.from(name)))
      .setStreamRevision(String(stream.length))
      .setCommitPosition(position)
      .setPreparePosition(position)
      .setCustomMetadata(proposed.getCustomMetadata_asU8())
      .setData(proposed.getData_asU8());
    for (const key of ['type', 'content-type']) record.getMetadataMap().set(key, proposed.getMetadataMap().get(key));
    record.getMetadataMap().set('created', `${Date.now()}0000`);
    stream.push(record);
    this.streams.set(name, stream);
    for (const [call, prefixes] of this.subscriptions)
      if (prefixes.some((prefix) => name.startsWith(prefix))) call.write(responseWith(record));
  }

  private async read(call: Reading) {
    const options = call.request.getOptions();
    if (options.hasSubscription()) {
      this.subscribe(call, options);
      return;
    }
    const wanted = options.getStream();
    const stream = this.streams.get(nameOf(wanted));
    if (!stream) {
      const missing = new ReadResp.StreamNotFound().setStreamIdentifier(wanted.getStreamIdentifier());
      call.write(new ReadResp().setStreamNotFound(missing));
      call.end();
      return;
    }
    const from = wanted.hasRevision() ? Number(wanted.getRevision()) : wanted.hasEnd() ? stream.length : 0;
    const count = Number(options.getCount());
    const last = Math.min(from, stream.length - 1);
    const records =
      options.getReadDirection() === BACKWARDS
        ? stream.slice(Math.max(0, last + 1 - count), last + 1).reverse()
        : stream.slice(from, from + count);
    for (const record of records) {
      if (call.cancelled) return;
      if (!call.write(responseWith(record))) await new Promise((resolve) => call.once('drain', resolve));
    }
    call.end();
  }

  private subscribe(call: Reading, options: Loose) {
    if (!options.getAll()?.hasEnd()) {
      call.emit('error', { code: status.UNIMPLEMENTED, details: 'The double follows only $all, from its end' });
      return;
    }
    this.subscriptions.set(call, options.getFilter()?.getStreamIdentifier().getPrefixList() ?? ['']);
    call.on('cancelled', () => this.subscriptions.delete(call));
    call.write(new ReadResp().setConfirmation(new ReadResp.SubscriptionConfirmation().setSubscriptionId('double')));
  }
}

function nameOf(holder: Loose) {
  return Buffer.from(holder.getStreamIdentifier().getStreamName_asU8()).toString();
}

function responseWith(record: Loose) {
  return new ReadResp().setEvent(
    new ReadResp.ReadEvent().setEvent(record).setCommitPosition(record.getCommitPosition()),
  );
}
