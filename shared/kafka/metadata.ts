// Asks a broker about the cluster and one topic. kafkajs' own request has no topic ids and no leader epochs.
import { type Address, type Connection, errorOfCode } from './kafkajs.js';
import { intBytes, Scanner, textBytes } from './wire.js';

export interface PartitionFacts {
  /** −1 while there is none. */
  leader: number;
  /** Rises with each new leader; −1 where the broker does not tell. */
  epoch: number;
  replicas: number;
}

export interface Metadata {
  clusterId: string | undefined;
  controller: number;
  nodes: Map<number, Address>;
  /** Why the topic is not described. */
  error?: Error & { type?: string };
  /** Before Kafka 2.8 a topic has none. */
  topicId?: string;
  partitions: PartitionFacts[];
}

/** The oldest version that can forbid creating the topic, and the oldest with its id. */
const [PLAIN_VERSION, FLEXIBLE_VERSION] = [4, 10];
const ID_BYTES = 16;

function encode(topic: string | undefined, flexible: boolean): Buffer {
  const names = topic === undefined ? [] : [textBytes(topic, flexible)];
  const [no, noTags] = [Buffer.of(0), Buffer.of(0)];
  if (!flexible) return Buffer.concat([intBytes(4, names.length), ...names, no]);
  const entries = names.flatMap((name) => [Buffer.alloc(ID_BYTES), name, noTags]);
  // The first tags are the header's. The flags: create the topic, and list the rights on the cluster and the topic.
  return Buffer.concat([noTags, Buffer.of(names.length + 1), ...entries, no, no, no, noTags]);
}

function decode(bytes: Buffer, flexible: boolean): Metadata {
  const reply = new Scanner(bytes, flexible);
  const ids = (): number[] => reply.list(() => reply.int(4));
  reply.skipTags();
  const _throttleMs = reply.int(4);
  const nodes = reply.list((): [number, Address] => {
    const [id, host = '', port, _rack] = [reply.int(4), reply.text(), reply.int(4), reply.text()];
    reply.skipTags();
    return [id, { host, port }];
  });
  const cluster = { nodes: new Map(nodes), clusterId: reply.text(), controller: reply.int(4) };
  const [topic] = reply.list(() => {
    const [code, _name] = [reply.int(2), reply.text()];
    const id = flexible ? reply.take(ID_BYTES) : null;
    const _isInternal = reply.int(1);
    const partitions: PartitionFacts[] = [];
    reply.list(() => {
      const [_code, partition, leader] = [reply.int(2), reply.int(4), reply.int(4)];
      const [epoch, replicas, _inSync] = [flexible ? reply.int(4) : -1, ids(), ids()];
      if (flexible) ids();
      reply.skipTags();
      partitions[partition] = { leader, epoch, replicas: replicas.length };
    });
    if (code !== 0) return { error: errorOfCode(code) };
    return { topicId: id?.some(Boolean) ? id.toString('base64url') : undefined, partitions };
  });
  return { ...cluster, partitions: [], ...topic };
}

export function fetchMetadata(connection: Connection, topic: string | undefined): Promise<Metadata> {
  const flexible = connection.speaks('Metadata', FLEXIBLE_VERSION);
  const version = flexible ? FLEXIBLE_VERSION : PLAIN_VERSION;
  const leastVersion = connection.speaks('Metadata', version) ? 0 : Infinity;
  const own = { version, leastVersion, body: encode(topic, flexible) };
  return connection.exchange('Metadata', { topics: [] }, { ...own, decode: (bytes) => decode(bytes, flexible) });
}
