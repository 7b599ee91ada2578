// Turns partition p of the source topic into batches on partition p of the run's batch topic, at least once.
import { randomUUID } from 'node:crypto';
import { chunkOfMessages, totalLength } from '../../shared/corpus/formats/chunk.js';
import type { Reject } from '../../shared/corpus/reject.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { MAX_SEND_BYTES, packRuns, Writer } from '../../shared/kafka/writer.js';
import { SharedBufferPool } from '../../shared/memory/shared-buffer-pool.js';
import { type SharedValue, shareValue } from '../../shared/memory/shared-value.js';
import { Member } from '../../shared/service/member.js';
import type { Service } from '../../shared/service/service.js';
import { IngestMetrics } from '../../shared/telemetry/metrics.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { BatchHeader } from '../../shared/transport/batches.js';
import { encodeFrame, PROTOCOL_VERSION } from '../../shared/transport/frame.js';
import { MAX_INLINE_BYTES } from '../../shared/transport/messages.js';
import { folderOf, namesOf, type Run } from '../../shared/transport/run.js';
import { mostPieceBytes, type Piece, SourceFeed } from './source-feed.js';
import type * as tasks from './tasks.js';

/** Of a record that is too large, in its dead letter. */
const SHOWN_BYTES = 500;
/** Rejects are all counted and all in the dead-letter topic; the log mentions them at most this often. */
const WARN_EVERY_MS = 10_000;

class Ingest {
  private readonly writer: Writer;
  private readonly reading: SharedValue<Reading>;
  private readonly buffers: SharedBufferPool;
  private warnedMs = -Infinity;

  constructor(
    private readonly service: Service,
    private readonly run: Run,
    private readonly metrics: IngestMetrics,
  ) {
    this.writer = new Writer(service.brokers);
    this.reading = shareValue(run.reading);
    this.buffers = new SharedBufferPool(mostPieceBytes(run));
  }

  async parse(piece: Piece): Promise<[Piece, tasks.Ingested]> {
    const { pool, brokers } = this.service;
    const { maxRecordBytes, topic: source } = brokers.options;
    const oversized: Reject[] = [];
    const records = piece.records.filter(({ offset: position, value }) => {
      if (!value || value.length <= maxRecordBytes) return true;
      const message = `the record has ${value.length} bytes, and kafka.maxRecordBytes is ${maxRecordBytes}`;
      oversized.push({
        source,
        position,
        reason: 'too-large',
        message,
        record: `${value.toString('utf8', 0, SHOWN_BYTES)}…`,
      });
      return false;
    });
    const [values, offsets] = [records.map(({ value }) => value), records.map(({ offset }) => offset)];
    const { ingestChunk } = pool.remote<typeof tasks>(new URL('./tasks.js', import.meta.url));
    const ingested = await this.buffers.withBuffer(totalLength(values), (memory) =>
      ingestChunk({ reading: this.reading, chunk: chunkOfMessages(source, values, offsets, memory) }),
    );
    return [piece, { ...ingested, rejects: [...ingested.rejects, ...oversized] }];
  }

  async send(
    { partition, from, to, reingest }: Piece,
    { bytes, rows, tokens, rejects }: tasks.Ingested,
  ): Promise<void> {
    // Dead letters go first: once the batch is out, nobody reads these records again.
    if (rejects.length > 0) await this.sendDeadLetters(partition, rejects);
    const header: BatchHeader = { from, to, rows, rejected: rejects.map(({ position }) => position), reingest };
    let value = bytes.length > MAX_INLINE_BYTES ? undefined : encodeFrame(header, [bytes]);
    if (!value) {
      const key = `${folderOf(this.run, 'batches')}${partition}/${to}-${randomUUID()}`;
      await this.service.store.put(key, bytes);
      value = encodeFrame({ ...header, key });
    }
    await this.writer.send(namesOf(this.run).batches, [{ partition, value }]);
    this.metrics.documents.inc(rows);
    this.metrics.tokens.inc(tokens);
  }

  private async sendDeadLetters(partition: number, rejects: Reject[]): Promise<void> {
    const { log, brokers } = this.service;
    const deadLetterTopic = brokers.options.deadLetterTopic ?? namesOf(this.run).deadLetters;
    const letters = rejects.map(({ source: topic, position: offset, reason, message, record, id }) => {
      const letter = {
        version: PROTOCOL_VERSION,
        job: this.run.name,
        topic,
        partition,
        offset,
        reason,
        message,
        id,
        record,
      };
      return { partition: 0, value: Buffer.from(JSON.stringify(letter)) };
    });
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
  const ingest = new Ingest(service, member.run, metrics);
  const pieces = new SourceFeed(service, member, metrics).pieces();
  for await (const parsed of mapInOrder(pieces, 2 * service.pool.size, (piece) => ingest.parse(piece))) {
    await ingest.send(...parsed);
  }
}
