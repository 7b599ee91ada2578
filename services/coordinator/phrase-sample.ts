// For `--phrases` on a cluster: a sample from all over what the topic holds when the run begins.
import type { Chunk, Decoding } from '../../shared/corpus/formats/chunk.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { Reader } from '../../shared/kafka/reader.js';
import type { Service } from '../../shared/service/service.js';
import { PHRASE_PLACES, withPhrases } from '../../shared/training/phrases.js';
import type { RunRecord } from '../../shared/transport/run.js';

/** A stretch of more records than this is too long to be sampled whole. */
const STAGGERED_FROM = 5000;

/** An endless job first waits for its warm-up's documents, or for as long as the warm-up would. */
export async function withTopicPhrases(
  service: Service,
  run: RunRecord,
  reading: Reading,
  decoding: Decoding,
): Promise<Reading> {
  const { job, brokers, chunks, log } = service;
  const source = new Reader(brokers, run.topic);
  const startedMs = performance.now();
  const look = async (): Promise<Reading | undefined> => {
    const spans = (await source.spans()).slice(0, run.ends?.length).map(({ low, high }, partition) => {
      const start = Math.max(low, run.starts[partition] ?? 0);
      return { partition, start, length: Math.max(0, (run.ends?.[partition] ?? high) - start) };
    });
    const total = spans.reduce((sum, { length }) => sum + length, 0);
    const hasWaited = performance.now() - startedMs >= 1000 * job.cluster.warmUpSeconds;
    if (!run.ends && total < job.cluster.warmUpDocuments && !hasWaited) return undefined;
    // Each place is a stretch of one partition. Partitions cover the same time, so their stretches are staggered.
    const filled = spans.filter(({ length }) => length > 0);
    const stretches = filled.flatMap(({ partition, start, length }, i) => {
      const count = Math.ceil((PHRASE_PLACES * length) / total);
      const edge = (n: number): number => start + Math.floor((n * length) / count);
      const shift = length > STAGGERED_FROM * count ? i / filled.length : 0;
      return Array.from({ length: count }, (_, n) => ({ partition, offset: edge(n + shift), end: edge(n + 1) }));
    });
    async function* sampled(): AsyncGenerator<Chunk> {
      for (const { partition, offset, end } of stretches.filter(({ offset, end }) => offset < end)) {
        service.checkStop();
        const [fetched] = await source.fetch([{ partition, offset }], 0);
        const records = fetched?.records.filter((record) => record.offset >= offset && record.offset < end) ?? [];
        if (records.length > 0) yield await chunks.chunkOf(records, decoding);
      }
    }
    const found = await withPhrases(job, reading, { places: stretches.length, chunks: sampled() });
    log.info({ note: found.note }, 'reading');
    return found.reading;
  };
  return service.until('waiting for documents to find phrases in', look);
}
