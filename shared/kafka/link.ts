// Connections to a Kafka cluster, which are replaced when they fail.
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, RunError } from '../errors.js';
import type { Brokers } from './brokers.js';
import { Sockets, seedOf } from './client.js';
import { explain } from './errors.js';
import { type Address, Connection } from './kafkajs.js';
import { fetchMetadata, type Metadata } from './metadata.js';

/** A frozen broker accepts a connection and then says nothing, so the next is tried beside it after this long. */
const NEXT_BROKER_MS = 1000;
/** A fetch names its topic only by name, so a pinned topic's id is looked at often. */
const METADATA_AGE_MS = { pinned: 2000, other: 30_000 };
/** A change of leader takes a moment, and is no outage. Longer trouble is retried, and reported, by the caller. */
const QUICK_PAUSES_MS = [50, 150, 400, 800];
const QUICK_FOR_MS = 2000;

/** One set of connections, with the metadata that routes requests over them. */
export class Router {
  private readonly sockets = new Sockets();
  private readonly connections = new Map<string, Promise<Connection>>();
  private readonly described = new Map<string | undefined, { metadata: Metadata; atMs: number }>();
  private first: Promise<Connection> | undefined;

  constructor(private readonly brokers: Brokers) {}

  /** Whichever broker answers first. */
  any(): Promise<Connection> {
    this.first ??= new Promise((resolve, reject) => {
      const waiting = this.brokers.addresses();
      let [open, timer]: [number, NodeJS.Timeout?] = [waiting.length];
      const end = <Value>(settle: (value: Value) => void, value: Value): void => {
        clearTimeout(timer);
        waiting.length = 0;
        settle(value);
      };
      const tryNext = (): void => {
        clearTimeout(timer);
        const address = waiting.shift();
        if (!address) return;
        timer = setTimeout(tryNext, NEXT_BROKER_MS);
        this.at(address).then(
          (connection) => end(resolve, connection),
          (error) => {
            const isRefusal = explain(error, this.brokers.options, '') instanceof InputError;
            return isRefusal || --open === 0 ? end(reject, error) : tryNext();
          },
        );
      };
      tryNext();
    });
    return this.first;
  }

  at(address: Address): Promise<Connection> {
    const key = seedOf(address);
    const connection =
      this.connections.get(key) ??
      Connection.open(address, { ...this.brokers.config, socketFactory: this.sockets.factory }).catch((error) => {
        this.connections.delete(key);
        throw error;
      });
    this.connections.set(key, connection);
    return connection;
  }

  /** As a broker has it now. Only this topic is asked for, so no other's trouble matters. */
  async describe(topic?: string): Promise<Metadata> {
    const connection = await this.any();
    const metadata = await fetchMetadata(connection, topic);
    this.brokers.hear(connection.address, topic, metadata);
    this.described.set(topic, { metadata, atMs: performance.now() });
    return metadata;
  }

  /** The items by the broker that leads their partitions, each with that partition's leader epoch. */
  async byLeader<Item extends { partition: number }>(
    topic: string,
    items: Item[],
  ): Promise<{ connect(): Promise<Connection>; items: (Item & { epoch: number })[] }[]> {
    const held = this.described.get(topic);
    const ageMs = METADATA_AGE_MS[this.brokers.isPinned(topic) ? 'pinned' : 'other'];
    const isFit =
      held &&
      performance.now() - held.atMs < ageMs &&
      items.every(({ partition }) => held.metadata.partitions[partition]);
    const { error, partitions, nodes } = isFit ? held.metadata : await this.describe(topic);
    if (error) throw error;
    const led = new Map<Address, (Item & { epoch: number })[]>();
    for (const item of items) {
      const facts = partitions[item.partition];
      if (!facts) throw new RunError(`The Kafka topic ${topic} has no partition ${item.partition}.`);
      const leader = nodes.get(facts.leader);
      if (!leader) throw new RunError(`Partition ${item.partition} of the Kafka topic ${topic} has no leader.`);
      led.set(leader, [...(led.get(leader) ?? []), { ...item, epoch: facts.epoch }]);
    }
    return [...led].map(([address, own]) => ({ connect: () => this.at(address), items: own }));
  }

  /** The broker that creates and deletes topics. */
  async controller(): Promise<Connection> {
    const { nodes, controller } = await this.describe();
    const address = nodes.get(controller);
    return address ? this.at(address) : this.any();
  }

  async coordinatorOf(groupId: string): Promise<Connection> {
    const fields = { groupId, coordinatorType: 0 };
    const { coordinator } = await (await this.any()).ask<{ coordinator: Address }>('GroupCoordinator', fields);
    return this.at({ host: coordinator.host, port: coordinator.port });
  }

  close(): void {
    this.sockets.cut();
  }
}

/** A router that is replaced after any failure, since its leaders or its connections may be the cause. */
export class Link {
  private router: Router | undefined;
  private isClosed = false;

  constructor(
    private readonly brokers: Brokers,
    private readonly retry = brokers.retry,
  ) {
    brokers.closeWithMe(this);
  }

  /** `doing` completes "Kafka failed to …". */
  use<Result>(doing: string, call: (router: Router) => Promise<Result>): Promise<Result> {
    return this.retry(async () => {
      const beganMs = performance.now();
      for (let attempt = 0; ; attempt++) {
        if (this.isClosed) throw new RunError(`The connection to Kafka was closed before it could ${doing}.`);
        this.router ??= new Router(this.brokers);
        const { router } = this;
        try {
          return await call(router);
        } catch (error) {
          router.close();
          if (this.router === router) this.router = undefined;
          const explained = explain(error, this.brokers.options, doing);
          const isLate = attempt === QUICK_PAUSES_MS.length || performance.now() - beganMs > QUICK_FOR_MS;
          if (explained instanceof InputError || isLate) throw explained;
        }
        await sleep(QUICK_PAUSES_MS[attempt]);
      }
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.router?.close();
  }
}
