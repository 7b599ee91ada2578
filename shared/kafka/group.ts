// A consumer group, used to share out partitions.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Consumer } from 'kafkajs';
import type { Brokers } from './brokers.js';
import { Sockets, seedOf } from './client.js';
import { explain, hasType } from './errors.js';
import { kafkajs } from './kafkajs.js';
import type { Place } from './reader.js';

/** Often enough that a rebalance ends soon, and that a session survives a few lost heartbeats. */
const [MAX_HEARTBEAT_MS, HEARTBEATS_A_SESSION] = [500, 6];
/** How soon partitions added to the topic are shared out. */
const METADATA_AGE_MS = 5000;
/** Only blips are retried inside kafkajs, where nobody sees it. */
const QUICK_RETRY = { retries: 2, initialRetryTime: 100, maxRetryTime: 500 };
const LEAVE_MS = 2000;

/**
 * Membership of a consumer group, only to share out a topic's partitions and to detect failure. The consumer stays
 * paused, so its loop does nothing but send heartbeats, however long the work takes. An assignment is advice: a member
 * may work on after it was expelled, and the protocol makes that harmless.
 */
export class Group {
  /** Undefined until the first join. A new array after every join. */
  partitions: number[] | undefined;
  private consumer: Consumer | undefined;
  private sockets = new Sockets();
  private isJoined = false;
  private closed = false;

  constructor(
    private readonly brokers: Brokers,
    private readonly settings: { groupId: string; topic: string; sessionSeconds: number },
    private readonly listener: { assigned(partitions: number[]): void; failed(error: unknown): void },
  ) {
    brokers.closeWithMe(this);
    this.join();
  }

  /** Leaves, so that the others take over at once. */
  async close(): Promise<void> {
    this.closed = true;
    await this.disconnect();
  }

  /** As a member. False if the group is changing or out of reach: the caller tries again later. */
  async commit(places: Place[]): Promise<boolean> {
    const { topic, groupId } = this.settings;
    const { consumer } = this;
    try {
      await consumer?.commitOffsets(
        places.map(({ partition, offset }) => ({ topic, partition, offset: String(offset) })),
      );
      return consumer !== undefined && consumer === this.consumer && this.isJoined;
    } catch (error) {
      if (!hasType(error, ['GROUP_AUTHORIZATION_FAILED', 'TOPIC_AUTHORIZATION_FAILED'])) return false;
      throw explain(error, this.brokers.options, `commit the offsets of the group ${groupId}`);
    }
  }

  private join(): void {
    const attempt = async (): Promise<void> => {
      await this.disconnect();
      if (this.closed) return;
      await this.connect().catch((error) => {
        throw explain(error, this.brokers.options, `join the group ${this.settings.groupId}`);
      });
    };
    this.brokers.retry(attempt).catch(this.listener.failed);
  }

  private async connect(): Promise<void> {
    const { groupId, topic, sessionSeconds } = this.settings;
    const sessionTimeout = Math.round(sessionSeconds * 1000);
    const heartbeatMs = Math.min(MAX_HEARTBEAT_MS, Math.floor(sessionTimeout / HEARTBEATS_A_SESSION));
    const sockets = new Sockets();
    this.sockets = sockets;
    const seeds = { brokers: this.brokers.addresses().map(seedOf), socketFactory: sockets.factory };
    const config = { ...this.brokers.config, ...seeds, retry: QUICK_RETRY, logLevel: kafkajs.logLevel.NOTHING };
    const consumer = new kafkajs.Kafka(config).consumer({
      groupId,
      sessionTimeout,
      rebalanceTimeout: sessionTimeout,
      // A paused consumer sleeps for the wait, then sends a heartbeat unless one went within the interval.
      maxWaitTimeInMs: heartbeatMs,
      heartbeatInterval: Math.floor(heartbeatMs / 2),
      metadataMaxAge: METADATA_AGE_MS,
      allowAutoTopicCreation: false,
      retry: { ...QUICK_RETRY, retries: 4, restartOnFailure: async () => false },
    });
    this.consumer = consumer;
    let crash: Error | undefined;
    this.isJoined = false;
    consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
      if (this.consumer !== consumer) return;
      this.partitions = (payload.memberAssignment[topic] ?? []).toSorted((a, b) => a - b);
      this.listener.assigned(this.partitions);
    });
    // kafkajs would ask the same frozen broker again and again.
    consumer.on(consumer.events.REQUEST_TIMEOUT, () => sockets.cut());
    consumer.on(consumer.events.CRASH, ({ payload }) => {
      crash = payload.error;
      if (this.isJoined && this.consumer === consumer) this.join();
    });
    await consumer.connect();
    await consumer.subscribe({ topics: [topic] });
    const running = consumer.run({ autoCommit: false, eachBatch: async () => undefined });
    consumer.pause([{ topic }]);
    // It resolves even if the join failed.
    await running;
    if (crash) throw crash;
    this.isJoined = true;
    if (this.closed) await consumer.disconnect();
  }

  private async disconnect(): Promise<void> {
    const { consumer, sockets } = this;
    this.consumer = undefined;
    await Promise.race([consumer?.disconnect().catch(() => undefined), sleep(LEAVE_MS, undefined, { ref: false })]);
    sockets.cut();
  }
}
