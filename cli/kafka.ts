// Loaded only when VARVE_KAFKA_BROKERS is set.
import type { SASLOptions } from 'kafkajs';
import { messageOf } from '../contracts/errors.js';
import type { Delivery } from '../event-log/delivery.js';
import { GroupMember } from '../event-log/kafka/group-member.js';
import { MessageCodec } from '../event-log/kafka/messages.js';
import { RELAY_MIGRATIONS, RelayState } from '../event-log/kafka/relay-state.js';
import { Relay } from '../event-log/kafka/relay.js';
import { Topic } from '../event-log/kafka/topic.js';
import { deriveKey } from '../platform/keys/cipher.js';
import type { Metrics } from '../platform/metrics.js';
import { migrate } from '../platform/postgres/migrate.js';
import type { Settings } from '../platform/settings.js';
import type { StoreOptions, Stores } from './stores.js';

export interface KafkaOptions extends StoreOptions {
  brokers: string[];
  installation: string;
  stores: Stores;
  metrics: Metrics;
}

export interface KafkaLink {
  startRelay(): Promise<Relay>;
  delivery: Delivery;
}

/** Nothing here waits for Kafka: Varve starts, and works, while it is down. */
export function linkToKafka(options: KafkaOptions): KafkaLink {
  const { settings, logger, masterKey, brokers, installation, stores, metrics } = options;
  const { journal } = stores;
  const topic = new Topic({
    connection: { brokers, ssl: settings.VARVE_KAFKA_TLS, sasl: loginOf(settings) },
    name: settings.VARVE_KAFKA_TOPIC,
    partitions: settings.VARVE_KAFKA_PARTITIONS,
  });
  const codec = new MessageCodec(deriveKey(masterKey, `kafka messages of ${installation}`));
  const reporting = (message: string) => (error: unknown, isNews: boolean) => {
    logger[isNews ? 'warn' : 'debug']({ cause: messageOf(error) }, message);
  };

  return {
    async startRelay() {
      await migrate(stores.durable, RELAY_MIGRATIONS);
      const state = new RelayState(stores.writeModel, topic.name);
      const onFailure = reporting('Commits cannot be published to Kafka, and will be later');
      const relay = new Relay({ log: journal.log, topic, codec, state, onFailure });
      metrics.gauge('varve_relay_lag_commits', 'Commits not yet published', 'topic', () => [[topic.name, relay.lag]]);
      return relay;
    },
    delivery(recipient) {
      const groupId = `varve-workers-${installation}`;
      const onFailure = reporting('Kafka is not delivering, so this process projects every tenant from the log');
      const member = new GroupMember({ journal, topic, codec, groupId, onFailure }, recipient);
      metrics.gauge('varve_kafka_partitions', 'Partitions held. Absent outside the group', 'topic', () =>
        member.partitions === undefined ? [] : [[topic.name, member.partitions]],
      );
      metrics.gauge('varve_kafka_messages', 'Messages received since the start', 'kind', () =>
        Object.entries(member.received),
      );
      return () => member.stop();
    },
  };
}

function loginOf(settings: Settings): SASLOptions | undefined {
  const { VARVE_KAFKA_SASL: mechanism, VARVE_KAFKA_USERNAME: username, VARVE_KAFKA_PASSWORD: password } = settings;
  if (username === undefined && password === undefined) return undefined;
  if (username !== undefined && password !== undefined) return { mechanism, username, password };
  throw new Error('Set both VARVE_KAFKA_USERNAME and VARVE_KAFKA_PASSWORD, or neither.');
}
