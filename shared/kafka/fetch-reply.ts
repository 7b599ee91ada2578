// Decodes Kafka's Fetch reply, versions 4 to 11.
import { errorOfCode } from './kafkajs.js';
import { Scanner } from './wire.js';

export interface PartitionReply {
  partition: number;
  outOfRange: boolean;
  /** The last stable offset: the end, for a reader of committed records. */
  end: number;
  aborted: { producer: number; firstOffset: number }[];
  batches: Buffer;
}

const OFFSET_OUT_OF_RANGE = 1;
/** The first version that has each field. */
const SINCE = { logStart: 5, session: 7, clientThrottling: 8, preferredReplica: 11 };

export function decodeFetchReply(
  bytes: Buffer,
  version: number,
): { clientSideThrottleTime: number; partitions: PartitionReply[] } {
  const reply = new Scanner(bytes);
  const throttleMs = reply.int(4);
  if (version >= SINCE.session) {
    const [code, _session] = [reply.int(2), reply.int(4)];
    if (code !== 0) throw errorOfCode(code);
  }
  const readPartition = (): PartitionReply => {
    const [partition, code] = [reply.int(4), reply.int(2)];
    if (code !== 0 && code !== OFFSET_OUT_OF_RANGE) throw errorOfCode(code);
    const [_highWatermark, end] = [reply.long(), reply.long()];
    if (version >= SINCE.logStart) reply.long();
    const aborted = reply.list(() => ({ producer: reply.long(), firstOffset: reply.long() }));
    if (version >= SINCE.preferredReplica) reply.int(4);
    return { partition, outOfRange: code !== 0, end, aborted, batches: reply.take(reply.int(4)) ?? Buffer.alloc(0) };
  };
  const topics = reply.list(() => {
    reply.text();
    return reply.list(readPartition);
  });
  return { clientSideThrottleTime: version >= SINCE.clientThrottling ? throttleMs : 0, partitions: topics.flat() };
}
