// Turns partition p of the source topic into batches on partition p of the run's batch topic, at least once.
import { randomUUID } from 'node:crypto';
import { isSkip, type Reject } from '../../shared/corpus/reject.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import type { KafkaRecord } from '../../shared/kafka/record-batch.js';
import { chunkBytes } from '../../shared/kafka/source-chunks.js';
import { MAX_SEND_BYTES, packRuns, Writer } from '../../shared/kafka/writer.js';
import { SharedBufferPool } from '../../shared/memory/shared-buffer-pool.js';
import { type SharedValue, shareValue } from '../../shared/memory/shared-value.js';
import { Member } from '../../shared/service/member.js';
import type { Service } from '../../shared/service/service.js';
import { IngestMetrics } from '../../shared/telemetry/metrics.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { BatchHeader } from '../../shared/transport/batches.js';
import { encodeFrame } from '../../shared/transport/frame.js';
import { MAX_INLINE_BYTES } from '../../shared/transport/messages.js';
import { decodingOf, folderOf, namesOf, type Run } from '../../shared/transport/run.js';
import { deadLetterOf } from './dead-letters.js';
import { mostPieceBytes, type Piece, SourceFeed } from './source-feed.js';
import type * as tasks from './tasks.js';

/** Rejects are all counted and all in the dead-letter topic; the log mentions them at most this often. */
const WARN_EVERY_MS = 10_000;
/** A parser remembers the words and authors that it has met. A stream's go out of use, so it gets a new one this often. */
const PARSER_LIFE_MS = 60_000;

class Ingest {
  private readonly writer: Writer;
  private shared: { run: Run; reading: SharedValue<Reading>; sinceMs: number } | undefined;
  private readonly buffers: SharedBufferPool;
  private warnedMs = -Infinity;

  constructor(
    private readonly service: Service,
    private readonly member: Member,
    private readonly metrics: IngestMetrics,
  ) {
    this.writer = new Writer(service.brokers);
    this.buffers = new SharedBufferPool(mostPieceBytes(member.run));
  }

  private get run(): Run {
    return this.member.run;
  }

  async parse(piece: Piece): Promise<[Piece, tasks.Ingested]> {
    const { pool, chunks } = this.service;
    const { run } = this;
    if (this.shared?.run !== run || (!run.ends && performance.now() - this.shared.sinceMs > PARSER_LIFE_MS))
      this.shared = { run, reading: shareValue(run.reading), sinceMs: performance.now() };
    const { reading } = this.shared;
    const { ingestChunk } = pool.remote<typeof tasks>(new URL('./tasks.js', import.meta.url));
    const ingested = await this.buffers.withBuffer(chunkBytes(piece.records), async (memory) =>
      ingestChunk({ reading, chunk: await chunks.chunkOf(piece.records, decodingOf(run), memory) }),
    );
    return [piece, ingested];
  }

  async send(piece: Piece, { bytes, rows, tokens, rejects: omitted }: tasks.Ingested): Promise<void> {
    const { partition, from, to, reingest } = piece;
    const [skips, rejects] = [omitted.filter(isSkip), omitted.filter((each) => !isSkip(each))];
    // Dead letters go first: once the batch is out, nobody reads these records again.
    if (rejects.length > 0) await this.sendDeadLetters(piece, rejects);
    const [rejected, passedOver] = [rejects, skips].map((some) => some.map(({ position }) => position));
    const header: BatchHeader = { from, to, rows, rejected, passedOver, reingest };
    let value = bytes.length > MAX_INLINE_BYTES ? undefined : encodeFrame(header, [bytes]);
    if (!value || value.length > MAX_SEND_BYTES) {
      const key = `${folderOf(this.run, 'batches')}${partition}/${to}-${randomUUID()}`;
      await this.service.store.put(key, bytes);
      value = encodeFrame({ ...header, key });
    }
    await this.writer.send(namesOf(this.run).batches, [{ partition, value }]);
    this.metrics.documents.inc(rows);
    this.metrics.tokens.inc(tokens);
    for (const { reason } of skips) this.metrics.passedOver.inc({ reason });
  }

  private async sendDeadLetters({ partition, records }: Piece, rejects: Reject[]): Promise<void> {
    const { log, brokers } = this.service;
    const deadLetterTopic = brokers.options.deadLetterTopic ?? namesOf(this.run).deadLetters;
    const byOffset = new Map(records.map((record) => [record.offset, record]));
    const letters = rejects.map((reject) =>
      deadLetterOf(this.run.name, partition, reject, byOffset.get(reject.position) as KafkaRecord),
    );
    for (const some of packRuns(letters, MAX_SEND_BYTES)) await this.writer.send(deadLetterTopic, some);
    for (const { reason } of rejects) this.metrics.rejects.inc({ reason });
    if (performance.now() - this.warnedMs < WARN_EVERY_MS) return;
    this.warnedMs = performance.now();
    const [{ position: offset, reason, message: why }] = rejects;
    log.warn({ partition, offset, reason, why, deadLetterTopic }, 'unreadable records went to the dead-letter topic');
  }
}

export async function runIngest(service: Service): Promise<void> {
  const metrics = new IngestMetrics(service.telemetry);
  const member = await Member.join(service, 'ingests');
  const ingest = new Ingest(service, member, metrics);
  const pieces = new SourceFeed(service, member, metrics).pieces();
  for await (const parsed of mapInOrder(pieces, 2 * service.pool.size, (piece) => ingest.parse(piece))) {
    await ingest.send(...parsed);
  }
}
