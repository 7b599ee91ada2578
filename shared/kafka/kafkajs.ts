// All that reaches below kafkajs' public interface. The version is pinned, and the transport tests cover each use.
import { createRequire } from 'node:module';
import type { Broker, Cluster, Kafka } from 'kafkajs';

const require = createRequire(import.meta.url);

/** Named imports from kafkajs fail at load. */
export const kafkajs = require('kafkajs') as typeof import('kafkajs');

// Each idle connection re-arms a 1 ms timer for ever, which costs 4% of a core.
const queue = require('kafkajs/src/network/requestQueue').prototype;
const scheduleCheck = queue.scheduleCheckPendingRequests;
queue.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
  if (this.pending.length > 0) scheduleCheck.call(this);
};

/** The error, with `type` and `message`, that a Kafka error code stands for. */
export const errorOfCode: (code: number) => Error = require('kafkajs/src/protocol/error').createErrorFromCode;

export const fetchRequest: (request: Parameters<Broker['fetch']>[0]) => unknown =
  require('kafkajs/src/protocol/requests/fetch/v11/request');

/** Connections and metadata with no group behind them. kafkajs hands them only to a partition assigner's factory. */
export function bareCluster(kafka: Kafka): Cluster {
  let found: Cluster | undefined;
  kafka.consumer({
    groupId: 'never-joined',
    allowAutoTopicCreation: false,
    partitionAssigners: [
      (given) => {
        found = given.cluster;
        return kafkajs.PartitionAssigners.roundRobin(given);
      },
    ],
  });
  return found as Cluster;
}

/** Sends a request on the broker's authenticated connection, and decodes the reply with `decode`. */
export function exchange<Reply>(broker: Broker, request: unknown, decode: (bytes: Buffer) => Reply): Promise<Reply> {
  const { connectionPool } = broker as unknown as { connectionPool: { send(call: object): Promise<Reply> } };
  return connectionPool.send({ request, response: { decode, parse: (reply: Reply) => reply } });
}
