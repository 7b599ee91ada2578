// What a reader of the source topic does when its next offset is not there.
import type { Counter } from 'prom-client';
import { RunError } from '../errors.js';
import type { Place, Reader } from '../kafka/reader.js';
import type { Service } from './service.js';

/** Where to go on, up to `end`. `cure` is for a topic that ends before the offset. */
export async function offsetAfterLoss(
  { log, brokers }: Service,
  { partition, offset }: Place,
  { source, lost, end = Infinity, cure }: { source: Reader; lost: Counter; end?: number; cure: string },
): Promise<number> {
  const { topic, onLostOffsets } = brokers.options;
  const { low, high } = (await source.spans())[partition];
  if (offset > high) {
    throw new RunError(
      `Partition ${partition} of ${topic} ends at offset ${high}, but was read to ${offset}: the topic was truncated or made anew. ${cure}`,
    );
  }
  if (offset >= low) return offset;
  const to = Math.min(low, end);
  if (onLostOffsets === 'stop') {
    throw new RunError(
      `Offsets ${offset} to ${to - 1} on partition ${partition} of ${topic} were removed before they were read. Lengthen the topic's retention; to go on without them, set kafka.onLostOffsets to skip.`,
    );
  }
  log.error(
    { topic, partition, from: offset, to },
    'offsets were removed before they were read; going on without them',
  );
  lost.inc(to - offset);
  return to;
}
