// All that reaches below kafkajs' public interface. The version is pinned, and the transport tests cover each use.
import { createRequire } from 'node:module';
import type { Broker, KafkaConfig } from 'kafkajs';

const require = createRequire(import.meta.url);

/** Named imports from kafkajs fail at load. */
export const kafkajs = require('kafkajs') as typeof import('kafkajs');

// Each idle connection re-arms a 1 ms timer for ever, which costs 4% of a core.
const queue = require('kafkajs/src/network/requestQueue').prototype;
const scheduleCheck = queue.scheduleCheckPendingRequests;
queue.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
  if (this.pending.length > 0) scheduleCheck.call(this);
};

const [BrokerClass, ConnectionPool, Encoder] = ['broker', 'network/connectionPool', 'protocol/encoder'].map((path) =>
  require(`kafkajs/src/${path}`),
);
const [API_KEYS, { requests }] = ['/apiKeys', ''].map((path) => require(`kafkajs/src/protocol/requests${path}`));
const logger = new kafkajs.Kafka({ brokers: [], logLevel: kafkajs.logLevel.NOTHING }).logger();

/** The error, with `type` and `message`, that a Kafka error code stands for. */
export const errorOfCode: (code: number) => Error = require('kafkajs/src/protocol/error').createErrorFromCode;

export interface Address {
  host: string;
  port: number;
}

type Api = 'Produce' | 'Fetch' | 'ListOffsets' | 'Metadata' | 'GroupCoordinator' | 'OffsetCommit' | 'OffsetFetch';
type AdminApi = 'CreateTopics' | 'CreatePartitions' | 'DeleteTopics' | 'DeleteRecords' | 'DescribeConfigs';
type OtherApi = 'DescribeGroups' | 'DeleteGroups' | 'InitProducerId';

interface Call {
  request: { apiKey: number; apiVersion: number; encode(): Promise<{ buffer: Buffer }> };
  response: { decode(bytes: Buffer): unknown; parse(decoded: unknown): unknown };
}

interface Internals extends Broker {
  versions: Record<number, { minVersion: number; maxVersion: number } | undefined>;
  connectionPool: { send(call: Call): Promise<unknown> };
  lookupRequest(key: number, definition: unknown): (fields: unknown) => Call;
}

/** One broker: kafkajs' sockets, login and encoders, without its routing, which one sick broker or topic can stop. */
export class Connection {
  private constructor(
    readonly address: Address,
    private readonly broker: Internals,
  ) {}

  static async open(address: Address, config: Omit<KafkaConfig, 'brokers'>): Promise<Connection> {
    const broker = new BrokerClass({ connectionPool: new ConnectionPool({ ...config, ...address, logger }), logger });
    await broker.connect();
    return new Connection(address, broker);
  }

  speaks(api: Api, version: number): boolean {
    const range = this.broker.versions[API_KEYS[api]];
    return range !== undefined && range.minVersion <= version && version <= range.maxVersion;
  }

  /** In the newest version that both sides know. An error code in the reply is thrown. */
  async ask<Reply>(api: Api | AdminApi | OtherApi, fields: unknown): Promise<Reply> {
    return (await this.broker.connectionPool.send(this.callOf(api, fields))) as Reply;
  }

  /** As `ask`, but with our own encoding or decoding, and whatever error codes the reply holds. */
  async exchange<Reply>(
    api: Api,
    fields: unknown,
    own: { version?: number; leastVersion?: number; body?: Buffer; decode?(bytes: Buffer, version: number): Reply },
  ): Promise<Reply> {
    const { request, response } = this.callOf(api, fields);
    const { version: apiVersion = request.apiVersion, leastVersion = 0, body, decode } = own;
    if (apiVersion < leastVersion) throw errorOfCode(UNSUPPORTED_VERSION);
    return (await this.broker.connectionPool.send({
      request: { ...request, apiVersion, ...(body && { encode: async () => new Encoder(0).writeBuffer(body) }) },
      response: { decode: decode ? (bytes) => decode(bytes, apiVersion) : response.decode, parse: (reply) => reply },
    })) as Reply;
  }

  private callOf(api: string, fields: unknown): Call {
    return this.broker.lookupRequest(API_KEYS[api], requests[api])(fields);
  }
}

const UNSUPPORTED_VERSION = 35;
