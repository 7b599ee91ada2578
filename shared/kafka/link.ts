// Connections to a Kafka cluster, which are replaced when they fail.
import type { Kafka } from 'kafkajs';
import type { KafkaOptions } from '../config/cluster.js';
import { InputError } from '../errors.js';
import { createClient, explain } from './client.js';

/** Makes a call, and may make it again while it fails with a RunError. */
export type Retry = <Result>(call: () => Promise<Result>) => Promise<Result>;

interface Connectable {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
}

export function requireKafka({ kafka }: { kafka?: KafkaOptions }): KafkaOptions {
  if (kafka) return kafka;
  throw new InputError(
    'The job has no `kafka` section. Add one, such as kafka: { brokers: ["host:9092"], topic: documents }.',
  );
}

/** A Kafka cluster, and every connection opened to it. */
export class Brokers {
  readonly client: Kafka;
  private readonly opened = new Set<{ close(): Promise<void> }>();

  constructor(
    readonly options: KafkaOptions,
    readonly retry: Retry = (call) => call(),
  ) {
    this.client = createClient(options);
  }

  closeWithMe(resource: { close(): Promise<void> }): void {
    this.opened.add(resource);
  }

  async close(): Promise<void> {
    await Promise.all([...this.opened].map((resource) => resource.close()));
  }
}

/** A kafkajs client that connects on first use and is replaced after any failure, since a failed one may stay broken. */
export class Link<Client extends Connectable> {
  private current: { client: Client; connected: Promise<void> } | undefined;

  constructor(
    private readonly brokers: Brokers,
    private readonly create: (kafka: Kafka) => Client,
  ) {
    brokers.closeWithMe(this);
  }

  /** `doing` completes "Kafka failed to …". */
  use<Result>(doing: string, call: (client: Client) => Promise<Result>): Promise<Result> {
    return this.brokers.retry(async () => {
      if (!this.current) {
        const client = this.create(this.brokers.client);
        this.current = { client, connected: client.connect() };
      }
      const { current } = this;
      try {
        await current.connected;
        return await call(current.client);
      } catch (error) {
        if (this.current === current) void this.close();
        throw explain(error, this.brokers.options, doing);
      }
    });
  }

  async close(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.client.disconnect().catch(() => undefined);
  }
}
