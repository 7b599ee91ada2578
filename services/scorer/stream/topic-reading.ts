// How a checkpoint reads the source topic, which need not be what it was trained on.
import type { Decoding } from '../../../shared/corpus/formats/chunk.js';
import { recordsOf } from '../../../shared/corpus/parse/records.js';
import { explainReading, planReading, type Reading } from '../../../shared/corpus/schema/reading.js';
import { InputError } from '../../../shared/errors.js';
import type { KafkaRecord } from '../../../shared/kafka/record-batch.js';
import { namedColumns } from '../../../shared/kafka/source-chunks.js';
import type { Service } from '../../../shared/service/service.js';
import type { Scorer } from '../scorer.js';

/** Columns found in this many records are kept. */
const SAMPLE_RECORDS = 100;

export class TopicReading {
  readonly decoding: Decoding;
  private settled: Reading | undefined;
  private hasWarned = false;

  constructor(
    private readonly service: Service,
    private readonly scorer: Scorer,
  ) {
    const { input } = service.job;
    const { saved, lexicon } = scorer.plan('score');
    const columns = [...namedColumns(input, saved), ...(lexicon?.fields.map(({ name }) => name) ?? [])];
    this.decoding = { lines: input.format === 'lines', envelopes: true, updates: 'all', columns };
  }

  /** As `score` would choose it, with the job's `input` as its flags. */
  async readingFor(records: KafkaRecord[]): Promise<Reading> {
    if (this.settled) return this.settled;
    const { job, brokers, chunks, log } = this.service;
    const { topic } = brokers.options;
    const plan = this.scorer.plan('score', job.input);
    const asTrained = { ...(await planReading(plan)), dateFormat: job.input.dateFormat ?? plan.saved?.dateFormat };
    if (this.scorer.checkpoint.job.source.topic === topic) this.settled = asTrained;
    const sample = this.settled ? [] : recordsOf(await chunks.chunkOf(records, this.decoding), SAMPLE_RECORDS);
    if (sample.length === 0) return asTrained;
    try {
      const { reading } = await explainReading(plan, sample, `The topic ${topic}`);
      if (sample.length === SAMPLE_RECORDS) this.settled = reading;
      return reading;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!this.hasWarned) log.warn({ error: error.message }, 'the records do not fit the model');
      this.hasWarned = true;
      // Each then gets an error, and not the score of an empty text.
      return { ...asTrained, textIsOptional: false };
    }
  }
}
