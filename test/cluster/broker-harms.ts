// What happens to a cluster of three brokers that stays up.

import { parseAddress, Sockets } from '#shared/kafka/client';
import { Connection } from '#shared/kafka/kafkajs';
import { waitFor } from '../support/tools.js';
import { servers } from './servers.js';

async function askBroker(broker, ask) {
  const sockets = new Sockets();
  try {
    const config = { socketFactory: sockets.factory, connectionTimeout: 5000, requestTimeout: 5000 };
    return ask(await (await Connection.open(parseAddress(broker), config)).exchange('Metadata', { topics: [] }, {}));
  } catch {
    return false;
  } finally {
    sockets.cut();
  }
}

/** An operator waits for this before touching the next broker. */
export function allInSync(broker = servers.kafka.brokers[1]) {
  return waitFor('all replicas to be in sync', () =>
    askBroker(broker, ({ topicMetadata }) =>
      topicMetadata
        .flatMap((topic) => topic.partitionMetadata)
        .every(({ isr, replicas }) => isr.length === replicas.length),
    ),
  );
}

export async function rollBrokers(whileDown = async () => undefined) {
  for (const [i, node] of servers.kafka.nodes.entries()) {
    await node.kill('SIGTERM');
    await whileDown();
    await node.start();
    await allInSync(servers.kafka.brokers[i]);
  }
}

/** The first broker stays frozen until it has been fenced and `meanwhile` is done. It wakes with its old beliefs. */
export async function withFrozenBroker(meanwhile) {
  const { nodes, brokers } = servers.kafka;
  nodes[0].freeze();
  try {
    await meanwhile();
    await waitFor('the frozen broker to be fenced', () =>
      askBroker(brokers[1], (cluster) => cluster.brokers.length === 2),
    );
  } finally {
    nodes[0].thaw();
  }
  await allInSync();
}
