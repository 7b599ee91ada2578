// How a checkpoint reads the source topic, which need not be what it was trained on.
import type { Decoding } from '../../../shared/corpus/formats/chunk.js';
import { recordsOf } from '../../../shared/corpus/parse/records.js';
import { explainReading, planReading, type Reading } from '../../../shared/corpus/schema/reading.js';
import { InputError } from '../../../shared/errors.js';
import type { KafkaRecord } from '../../../shared/kafka/record-batch.js';
import { namedColumns } from '../../../shared/kafka/source-chunks.js';
import type { Service } from '../../../shared/service/service.js';
import type { Scorer } from '../scorer.js';

/** Columns are looked for in this many records first. */
const SAMPLE_RECORDS = 100;

export class TopicReading {
  readonly decoding: Decoding;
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

  /** As `score` would read these records, with the job's `input` as its flags. So a renamed column is followed. */
  async readingFor(records: KafkaRecord[]): Promise<Reading> {
    const { job, brokers, chunks, log } = this.service;
    const plan = this.scorer.plan('score', job.input);
    let trouble: InputError | undefined;
    for (const count of new Set([Math.min(SAMPLE_RECORDS, records.length), records.length])) {
      const sample = recordsOf(await chunks.chunkOf(records.slice(0, count), this.decoding));
      try {
        const { reading } = await explainReading(plan, sample, `The topic ${brokers.options.topic}`);
        const isAsTrained = sample.length > 0 && String(reading.columns.text) === String(plan.saved?.columns.text);
        if (isAsTrained || count === records.length) return reading;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        trouble = error;
      }
    }
    if (!this.hasWarned) log.warn({ error: trouble?.message }, 'some records do not fit the model');
    this.hasWarned = true;
    // A record with no text then gets an error, and not the score of an empty one.
    return { ...(await planReading(plan)), textIsOptional: false };
  }
}
