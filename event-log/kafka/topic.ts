import { Kafka, logLevel, Partitioners, type Admin, type KafkaConfig } from 'kafkajs';

export interface TopicOptions {
  connection: Pick<KafkaConfig, 'brokers' | 'ssl' | 'sasl'>;
  name: string;
  /** Used only if the topic has to be created. */
  partitions: number;
}

/** The Java client's, so that an outside consumer can find a tenant's partition. */
export const PARTITIONER = Partitioners.DefaultPartitioner;

export class Topic {
  readonly kafka: Kafka;
  readonly name: string;

  constructor(private readonly options: TopicOptions) {
    this.name = options.name;
    this.kafka = new Kafka({
      ...options.connection,
      clientId: 'varve',
      connectionTimeout: 3000,
      requestTimeout: 10_000,
      // The relay and the consumer start over after any failure, and report it themselves.
      retry: { retries: 3, initialRetryTime: 100, maxRetryTime: 1000 },
      logLevel: logLevel.NOTHING,
    });
  }

  /** Creates the topic if it is missing, and tells which partition each tenant's commits go to. */
  async open(): Promise<(tenant: string) => number> {
    const { name: topic, partitions: numPartitions } = this.options;
    const partitionMetadata = await this.withAdmin(async (admin) => {
      if (!(await admin.listTopics()).includes(topic)) await admin.createTopics({ topics: [{ topic, numPartitions }] });
      return (await admin.fetchTopicMetadata({ topics: [topic] })).topics.flatMap(({ partitions }) => partitions);
    });
    const partitionOf = PARTITIONER();
    return (tenant) => partitionOf({ topic, partitionMetadata, message: { key: tenant, value: null } });
  }

  private async withAdmin<T>(work: (admin: Admin) => Promise<T>): Promise<T> {
    const admin = this.kafka.admin();
    try {
      await admin.connect();
      return await work(admin);
    } finally {
      await admin.disconnect();
    }
  }
}
