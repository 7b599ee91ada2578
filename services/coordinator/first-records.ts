// Chooses how a run reads its topic, from the first records that can be read. The choice is for good.
import type { Fields } from '../../shared/corpus/columns.js';
import { NEEDS_REGISTRY } from '../../shared/corpus/messages/decoder.js';
import { isChange, payloadOf } from '../../shared/corpus/messages/envelope.js';
import { recordsOf } from '../../shared/corpus/parse/records.js';
import { isSkip } from '../../shared/corpus/reject.js';
import { explainReading, type Reading, type ReadingPlan } from '../../shared/corpus/schema/reading.js';
import { MissingColumn } from '../../shared/corpus/schema/sample.js';
import { AmbiguousDates, UnclearUnit } from '../../shared/corpus/schema/time-column.js';
import { InputError } from '../../shared/errors.js';
import { Reader } from '../../shared/kafka/reader.js';
import type { KafkaRecord } from '../../shared/kafka/record-batch.js';
import { namedColumns } from '../../shared/kafka/source-chunks.js';
import type { Service } from '../../shared/service/service.js';
import type { Base } from '../../shared/training/base-model.js';
import { seeksPhrases } from '../../shared/training/phrases.js';
import { readingPlanOf } from '../../shared/training/start-up.js';
import { decodingOf, type RunRecord } from '../../shared/transport/run.js';
import { withTopicPhrases } from './phrase-sample.js';

/** Columns and language are chosen from about this many records, and on a quiet stream from fewer after a wait. */
const [SAMPLE_RECORDS, ENOUGH_RECORDS] = [1000, 100];
/** How many readable records are searched for a missing column, or for a date that shows its order. */
const SEARCHED_RECORDS = 250_000;
/** This many that need a registry, and none that is readable, is a missing setting and no accident. */
const FRAMED_RECORDS = 10;
const WARN_EVERY_MS = 10_000;

/** The topic from the run's start, a sample at a time and evenly from its partitions. */
class Scan {
  private readonly source: Reader;
  private readonly next: number[];
  private readonly queues: KafkaRecord[][] = [];

  constructor(
    service: Service,
    private readonly run: RunRecord,
  ) {
    this.source = new Reader(service.brokers, run.topic);
    this.next = [...run.starts];
  }

  /** `isAtEnd` rests on the end offsets: a broker that throttles gives no records either. */
  async take(): Promise<{ records: KafkaRecord[]; isAtEnd: boolean }> {
    const { next, queues } = this;
    const spans = (await this.source.spans()).slice(0, this.run.ends?.length);
    const ends = this.run.ends ?? spans.map(({ high }) => high);
    const open = (): { partition: number; offset: number }[] =>
      spans
        .map(({ low }, partition) => ({ partition, offset: Math.max(low, next[partition] ?? 0) }))
        .filter(({ partition, offset }) => offset < ends[partition]);
    const places = open().filter(({ partition }) => !queues[partition]?.length);
    for (const fetched of places.length > 0 ? await this.source.fetch(places, 0) : []) {
      queues[fetched.partition] = fetched.records.filter(
        ({ offset }) => offset < (this.run.ends?.[fetched.partition] ?? Infinity),
      );
      next[fetched.partition] = fetched.next;
    }
    const each = Math.ceil(SAMPLE_RECORDS / Math.min(spans.length, 10));
    const records = queues.flatMap((queue) => queue.splice(0, each));
    return { records, isAtEnd: open().length === 0 && queues.every((queue) => queue.length === 0) };
  }
}

/** Debezium with no schema writes a DATE as a bare number, and it counts days since 1970. */
async function readingFor(
  service: Service,
  run: RunRecord,
  plan: ReadingPlan,
  sample: Fields[],
  records: KafkaRecord[],
): Promise<Reading> {
  const where = `The topic ${run.topic}`;
  const { reading, notes } = await explainReading(plan, sample, where).catch(async (error) => {
    if (!(error instanceof UnclearUnit)) throw error;
    const wrapped = recordsOf(await service.chunks.chunkOf(records, { ...decodingOf(run), envelopes: false }));
    if (!wrapped.some((value) => isChange(payloadOf(value)))) throw error;
    return explainReading({ ...plan, options: { ...plan.options, dateFormat: 'days' } }, sample, where);
  });
  for (const note of notes) service.log.info({ note }, 'reading');
  return reading;
}

export async function chooseReading(service: Service, run: RunRecord, base: Base | undefined): Promise<Reading> {
  const { job, log, chunks } = service;
  const plan = readingPlanOf(job, base);
  const decoding = { ...decodingOf(run), updates: 'all' as const, columns: namedColumns(job.input, plan.saved) };
  const scan = new Scan(service, run);
  const seen = { readable: 0, unreadable: 0, framed: 0, why: '', firstMs: Infinity, warnedMs: -Infinity };
  let [sample, sampled]: [Fields[], KafkaRecord[]] = [[], []];
  const warn = (why: string): void => {
    if (performance.now() - seen.warnedMs < WARN_EVERY_MS) return;
    seen.warnedMs = performance.now();
    log.warn(
      { records: seen.readable + seen.unreadable, error: why },
      'the first records cannot be read; waiting for more',
    );
  };
  const look = async (): Promise<Reading | undefined> => {
    for (; ; service.checkStop()) {
      const { records, isAtEnd } = await scan.take();
      const found = recordsOf(await chunks.chunkOf(records, decoding), Infinity, (reject) => {
        seen.unreadable++;
        seen.framed += Number(reject.message.includes(NEEDS_REGISTRY));
        if (!isSkip(reject) || seen.why === '') seen.why = reject.message;
      });
      seen.readable += found.length;
      if (found.length > 0) {
        [sample, sampled] = [[...sample.slice(-ENOUGH_RECORDS), ...found], records];
        seen.firstMs = Math.min(seen.firstMs, performance.now());
      }
      const isFinal = isAtEnd && run.ends !== undefined;
      if (sample.length === 0 && (isFinal || (isAtEnd && seen.framed >= FRAMED_RECORDS)))
        throw new InputError(
          `None of the ${seen.unreadable} records in the topic ${run.topic} can be read: ${seen.why || 'it holds no committed one'}.`,
        );
      const hasWaited = isAtEnd && performance.now() - seen.firstMs >= job.cluster.maxWaitSeconds * 1000;
      if (sample.length >= ENOUGH_RECORDS || isFinal || hasWaited) {
        try {
          return await readingFor(service, run, plan, sample, sampled);
        } catch (doubt) {
          // The first records of a topic may all be bad ones.
          if (!(doubt instanceof MissingColumn || doubt instanceof AmbiguousDates)) throw doubt;
          if (isFinal || seen.readable >= (isAtEnd ? ENOUGH_RECORDS : SEARCHED_RECORDS)) throw doubt;
          warn(doubt.message);
        }
      } else if (sample.length === 0 && seen.unreadable > 0) warn(seen.why);
      if (records.length === 0) return undefined;
    }
  };
  const reading = await service.until('waiting for the first documents', look);
  return seeksPhrases(job, reading, base) ? withTopicPhrases(service, run, reading, decoding) : reading;
}
