// `stream-scores`: writes a score for every record of the source topic, at least once, with the latest checkpoint.
import { latestVersion } from '../../../shared/checkpoint/read.js';
import { LINE_FEED } from '../../../shared/corpus/bytes/byte-reader.js';
import { InputError } from '../../../shared/errors.js';
import { kafkajs } from '../../../shared/kafka/kafkajs.js';
import { chunkBytes } from '../../../shared/kafka/source-chunks.js';
import { MAX_SEND_BYTES, type Outgoing, packRuns, Writer } from '../../../shared/kafka/writer.js';
import { bufferOf } from '../../../shared/memory/buffers.js';
import { SharedBufferPool } from '../../../shared/memory/shared-buffer-pool.js';
import type { Service } from '../../../shared/service/service.js';
import { mapInOrder } from '../../../shared/threads/in-order.js';
import { Follower } from '../server/follower.js';
import type { ServedModel } from '../server/served-model.js';
import { PIECE, type Piece, ScoreFeed } from './feed.js';
import { StreamScoresMetrics } from './metrics.js';
import type * as tasks from './tasks.js';
import { TopicReading } from './topic-reading.js';

const POLL_SECONDS = 1;
const WARN_EVERY_MS = 10_000;
const NO_MODEL = 'no checkpoint to score with yet';
const NOTHING: tasks.ScoredRecords = { lines: new Uint8Array(), rows: 0, rejected: 0 };

/** The scores' topic. */
interface Output {
  topic: string;
  sendBytes: number;
  partitionOf(source: number, key: Buffer | null): number;
}

async function openOutput({ job, admin, brokers }: Service): Promise<Output> {
  const { topic: source, deadLetterTopic } = brokers.options;
  const topic = job.scores?.topic;
  if (topic === undefined) throw new InputError('The job has no scores.topic. Name the topic that the scores go to.');
  if (topic === source || topic === deadLetterTopic)
    throw new InputError('scores.topic must differ from kafka.topic and kafka.deadLetterTopic.');
  const metadata = await admin.describe(source);
  if (!metadata) throw new InputError(`Kafka has no topic ${source} that this user may see. Check kafka.topic.`);
  brokers.pin(source, metadata, 'Start stream-scores again to score the new one.');
  const partitions = metadata.partitions.length;
  const existing = await admin.partitionsOf(topic);
  if (existing === undefined) await admin.ensure([{ topic, partitions, config: {} }]);
  const count = existing ?? partitions;
  const partitionMetadata = Array.from({ length: count }, (_, partitionId) => ({ partitionId, leader: 0 })) as never;
  const byKey = kafkajs.Partitioners.DefaultPartitioner();
  return {
    topic,
    sendBytes: Math.min(MAX_SEND_BYTES, await admin.batchLimit(topic)),
    // With as many partitions, the two topics can be joined. Otherwise a key goes where Java's producer puts it.
    partitionOf: (from, key) =>
      count === partitions || !key ? from % count : byKey({ topic, partitionMetadata, message: { key, value: null } }),
  };
}

class StreamScorer {
  private readonly readings = new WeakMap<ServedModel, TopicReading>();
  private readonly buffers = new SharedBufferPool(PIECE.bytes);
  private readonly writer: Writer;
  private warnedMs = -Infinity;
  readonly totals = { scored: 0, rejected: 0 };

  constructor(
    private readonly service: Service,
    private readonly output: Output,
    private readonly metrics: StreamScoresMetrics,
  ) {
    this.writer = new Writer(service.brokers);
  }

  async score({ partition, records }: Piece, model: ServedModel): Promise<tasks.ScoredRecords> {
    if (records.length === 0) return NOTHING;
    const { pool, chunks } = this.service;
    const topicReading = this.readings.get(model) ?? new TopicReading(this.service, model.scorer);
    this.readings.set(model, topicReading);
    const taskOf = model.scorer.taskOf(await topicReading.readingFor(records));
    const { scoreRecords } = pool.remote<typeof tasks>(new URL('./tasks.js', import.meta.url));
    return this.buffers.withBuffer(chunkBytes(records), async (memory) => {
      const chunk = await chunks.chunkOf(records, topicReading.decoding, memory);
      return scoreRecords({ ...taskOf(chunk), version: model.info.version, partition });
    });
  }

  async send(
    { partition, records }: Piece,
    { lines, rows, rejected, firstReject }: tasks.ScoredRecords,
  ): Promise<void> {
    const { output, metrics, totals } = this;
    const bytes = bufferOf(lines);
    let end = -1;
    const scores = records.map(({ key }): Outgoing => {
      const start = end + 1;
      end = bytes.indexOf(LINE_FEED, start);
      return { partition: output.partitionOf(partition, key), key, value: bytes.subarray(start, end) };
    });
    for (const some of packRuns(scores, output.sendBytes)) await this.writer.send(output.topic, some);
    metrics.documents.inc(rows);
    metrics.rejected.inc(rejected);
    totals.scored += rows;
    totals.rejected += rejected;
    if (!firstReject || performance.now() - this.warnedMs < WARN_EVERY_MS) return;
    this.warnedMs = performance.now();
    const { position: offset, reason, message: why } = firstReject;
    this.service.log.warn({ partition, offset, reason, why, ...totals }, 'unreadable records got an error for a score');
  }
}

export async function runStreamScores(service: Service): Promise<void> {
  const { job, store, pool, log, telemetry, brokers } = service;
  const metrics = new StreamScoresMetrics(telemetry);
  telemetry.health.report(NO_MODEL, NO_MODEL);
  const output = await openOutput(service);
  const onLoad = (outcome: 'loaded' | 'failed'): void => {
    metrics.loads.labels(outcome).inc();
    if (outcome === 'loaded') telemetry.health.clear(NO_MODEL);
    service.wake();
  };
  const follower = new Follower(store, pool, log, onLoad, job.scores?.waitForDone);
  metrics.follow(follower);
  // Jobs that share a name must not share out each other's partitions.
  const feed = new ScoreFeed(service, `${job.name}.scores.${brokers.options.topic}.${output.topic}`, metrics);
  const scorer = new StreamScorer(service, output, metrics);
  const ending = new AbortController();
  try {
    if ((await latestVersion(store)) === undefined) log.info({}, 'waiting for the first checkpoint');
    else await follower.load();
    void follower.follow(POLL_SECONDS, ending.signal);
    const score = async (piece: Piece): Promise<[Piece, tasks.ScoredRecords]> => [
      piece,
      await scorer.score(piece, follower.current as ServedModel),
    ];
    const pieces = feed.pieces(() => follower.current !== undefined);
    for await (const [piece, scored] of mapInOrder(pieces, 2 * pool.size, score)) {
      await scorer.send(piece, scored);
      feed.done(piece);
    }
    if (!(await feed.drain())) log.warn({}, 'the last offsets were not committed; their records will be scored again');
    log.info(scorer.totals, 'drained');
  } finally {
    ending.abort();
  }
}
