// A Kafka cluster as one process knows it: where its brokers are, and what it has said of itself.
import type { KafkaOptions } from '../config/cluster.js';
import { InputError, RunError } from '../errors.js';
import { type ClientConfig, clientConfigOf, parseAddress, seedOf } from './client.js';
import type { Address } from './kafkajs.js';
import type { Metadata } from './metadata.js';

/** Makes a call, and may make it again while it fails with a RunError. */
export type Retry = <Result>(call: () => Promise<Result>) => Promise<Result>;

/** Tells a topic from another of the same name. An old broker may give neither id. */
export interface TopicIdentity {
  clusterId?: string;
  topicId?: string;
}

/** Less would take a broker's pause for its death. */
const LEAST_SILENCE_SECONDS = 5;

export function requireKafka({ kafka }: { kafka?: KafkaOptions }): KafkaOptions {
  if (kafka) return kafka;
  throw new InputError(
    'The job has no `kafka` section. Add one, such as kafka: { brokers: ["host:9092"], topic: documents }.',
  );
}

export class Brokers {
  readonly config: ClientConfig;
  private readonly opened = new Set<{ close(): Promise<void> }>();
  private discovered: Address[] = [];
  private lastToAnswer: Address | undefined;
  private readonly pins = new Map<string, { identity: TopicIdentity; cure: string }>();
  /** By topic id: the newest leader epoch of each partition. */
  private readonly epochs = new Map<string, number[]>();

  /** A broker that leaves a request unanswered for `silenceSeconds` is given up. */
  constructor(
    readonly options: KafkaOptions,
    readonly retry: Retry = (call) => call(),
    silenceSeconds = 20,
  ) {
    this.config = clientConfigOf(options, 1000 * Math.max(LEAST_SILENCE_SECONDS, silenceSeconds));
  }

  /** Where to ask about the cluster, the likeliest first. Brokers that it has named serve as well as those listed. */
  addresses(): Address[] {
    const all = [this.lastToAnswer ?? [], this.options.brokers.map(parseAddress), this.discovered].flat();
    return [...new Map(all.map((address) => [seedOf(address), address])).values()];
  }

  /** From now on, another topic under this name is refused with the cure. */
  pin(topic: string, identity: TopicIdentity, cure: string): void {
    this.pins.set(topic, { identity, cure });
  }

  isPinned(topic: string | undefined): boolean {
    return topic !== undefined && this.pins.has(topic);
  }

  /** Takes in what a broker has said. Throws if that is of another topic than the pinned one, or out of date. */
  hear(from: Address, topic: string | undefined, metadata: Metadata): void {
    const { clusterId, topicId, partitions, nodes } = metadata;
    const { identity, cure } = this.pins.get(topic ?? '') ?? {};
    const differs = (was?: string, now?: string): boolean => Boolean(was && now && was !== now);
    if (differs(identity?.clusterId, clusterId)) {
      throw new InputError(
        `kafka.brokers leads to another Kafka cluster than before (id ${clusterId}, not ${identity?.clusterId}), so the offsets in ${topic} are not the same. ${cure}`,
      );
    }
    if (differs(identity?.topicId, topicId)) {
      throw new InputError(
        `The topic ${topic} was deleted and created again (id ${topicId}, not ${identity?.topicId}), so its offsets are not the same. ${cure}`,
      );
    }
    // A broker that wakes from a freeze still believes its old leaders (KIP-320).
    const known = this.epochs.get(topicId ?? '') ?? [];
    if (partitions.some(({ epoch }, partition) => epoch >= 0 && epoch < known[partition])) {
      this.lastToAnswer = this.addresses().find((address) => seedOf(address) !== seedOf(from));
      throw new RunError(`The Kafka broker at ${from.host}:${from.port} is behind the others.`);
    }
    if (topicId)
      this.epochs.set(
        topicId,
        partitions.map(({ epoch }) => epoch),
      );
    this.lastToAnswer = from;
    if (nodes.size > 0) this.discovered = [...nodes.values()];
  }

  closeWithMe(resource: { close(): Promise<void> }): void {
    this.opened.add(resource);
  }

  async close(): Promise<void> {
    await Promise.all([...this.opened].map((resource) => resource.close()));
  }
}
