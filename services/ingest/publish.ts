// Files into the job's Kafka topic, one JSON object a record.

import type { Job } from '../../shared/config/job.js';
import type { Reject } from '../../shared/corpus/reject.js';
import { SharedChunks } from '../../shared/corpus/source/shared-chunks.js';
import { openSource, tellNotes } from '../../shared/corpus/source/source.js';
import { InputError, messageOf, RunError } from '../../shared/errors.js';
import { TopicAdmin } from '../../shared/kafka/admin.js';
import type { Brokers } from '../../shared/kafka/brokers.js';
import { Writer } from '../../shared/kafka/writer.js';
import { bufferOf } from '../../shared/memory/buffers.js';
import { shareValue } from '../../shared/memory/shared-value.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import { Pool } from '../../shared/threads/pool.js';
import { readingPlanOf } from '../../shared/training/start-up.js';
import { MessageParts } from './message-parts.js';
import type * as tasks from './publish-tasks.js';

const TASKS = new URL('./publish-tasks.js', import.meta.url);

export interface Published {
  records: number;
  rejects: number;
  partitions: number;
}

export interface PublishListener {
  note(text: string): void;
  reject(reject: Pick<Reject, 'message'> & { where: string }): void;
}

async function publishOn(
  pool: Pool,
  job: Job,
  brokers: Brokers,
  paths: string[],
  listener: PublishListener,
): Promise<Published> {
  const { topic } = brokers.options;
  const parts = new MessageParts(job.input);
  const plan = parts.planFor(readingPlanOf(job));
  const source = await openSource(paths, plan);
  tellNotes(source, (note) => listener.note(note));
  const admin = new TopicAdmin(brokers, (_, settings) =>
    listener.note(`Kafka refused to set ${settings.join(', ')} on ${topic}, so its records may expire.`),
  );
  const existing = await admin.partitionsOf(topic);
  const partitions = existing ?? brokers.options.partitions;
  // Kept until someone decides otherwise: a corpus that expires before it is read is of no use.
  if (!existing) await admin.ensure([{ topic, partitions, config: { 'retention.ms': '-1' } }]);
  if (parts.setsTimestamps && existing && (await admin.setting(topic, 'retention.ms')) !== '-1')
    listener.note(`Records get their documents' times, so the retention of ${topic} may remove old ones at once.`);
  const limit = await admin.batchLimit(topic);
  const setup = shareValue({ reading: source.reading, input: job.input, options: plan.options, partitions, limit });
  const chunks = new SharedChunks(source);
  const laid = mapInOrder(chunks, 2 * pool.size + 1, async (chunk) => {
    const result = await pool.remote<typeof tasks>(TASKS).layChunk({ setup, chunk });
    chunks.release(chunk);
    return result;
  });

  const writer = new Writer(brokers, { idempotent: true });
  const totals = { records: 0, rejects: 0, partitions };
  const reject = (where: string, message: string): void => {
    totals.rejects++;
    listener.reject({ where, message });
  };
  try {
    for await (const { sends, rejects, refused } of laid) {
      const first = totals.records;
      for (const { source: file, position, message } of rejects) reject(`${file}:${position}`, message);
      for (const { id, before, why } of refused) reject(`document ${JSON.stringify(id ?? first + before + 1)}`, why);
      for (const { records, batches } of sends) {
        await writer.sendBatches(
          topic,
          batches.map(([partition, bytes]) => [(first + partition) % partitions, bufferOf(bytes)]),
        );
        totals.records += records;
      }
    }
  } catch (error) {
    if (totals.records === 0) throw error;
    const message = `${messageOf(error)} At least ${totals.records} records are in the topic already, and publishing again would repeat them.`;
    throw error instanceof InputError ? new InputError(message) : new RunError(message);
  }
  return totals;
}

/** Records go to the partitions in turn, so each keeps the files' order. */
export async function publish(
  job: Job,
  brokers: Brokers,
  paths: string[],
  listener: PublishListener,
): Promise<Published> {
  const pool = new Pool(job.training.threads, [TASKS]);
  return publishOn(pool, job, brokers, paths, listener).finally(() => pool.close());
}
