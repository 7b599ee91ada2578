// Files into the job's Kafka topic, one JSON object a record.

import type { Job } from '../../shared/config/job.js';
import type { Reject } from '../../shared/corpus/reject.js';
import { readRecords } from '../../shared/corpus/source/source.js';
import { InputError, messageOf, RunError } from '../../shared/errors.js';
import { TopicAdmin } from '../../shared/kafka/admin.js';
import type { Brokers } from '../../shared/kafka/brokers.js';
import { storedBytes } from '../../shared/kafka/record-batch.js';
import { MAX_SEND_BYTES, type Outgoing, packRuns, Writer } from '../../shared/kafka/writer.js';
import { readingPlanOf } from '../../shared/training/start-up.js';
import { MessageParts } from './message-parts.js';

export interface Published {
  records: number;
  rejects: number;
  partitions: number;
}

export interface PublishListener {
  note(text: string): void;
  reject(reject: Pick<Reject, 'message'> & { where: string }): void;
}

/** Records go to the partitions in turn, so each keeps the files' order. */
export async function publish(
  job: Job,
  brokers: Brokers,
  paths: string[],
  listener: PublishListener,
): Promise<Published> {
  const { topic } = brokers.options;
  const parts = new MessageParts(job.input);
  const source = await readRecords(paths, parts.planFor(readingPlanOf(job)));
  for (const note of source.notes) listener.note(note);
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
  const sendBytes = Math.min(limit, MAX_SEND_BYTES);

  const writer = new Writer(brokers, { idempotent: true });
  const totals = { records: 0, rejects: 0, partitions };
  const reject = (where: string, message: string): void => {
    totals.rejects++;
    listener.reject({ where, message });
  };
  let count = 0;
  try {
    for await (const { records, rejects } of source.parts) {
      for (const { source: file, position, message } of rejects) reject(`${file}:${position}`, message);
      const outgoing: Outgoing[] = [];
      for (const record of records) {
        const message = parts.messageOf(record);
        const [fits, isTimely] = [storedBytes(message) <= limit, (message.timestamp ?? 0) >= 0];
        if (fits && isTimely) outgoing.push({ ...message, partition: count++ % partitions });
        else {
          const why = fits
            ? 'kafka:timestamp cannot hold a time before 1970'
            : `its ${message.value.length} bytes exceed the topic's max.message.bytes`;
          reject(`document ${JSON.stringify(record.id ?? count + 1)}`, why);
        }
      }
      for (const some of packRuns(outgoing, sendBytes)) {
        await writer.send(topic, some);
        totals.records += some.length;
      }
    }
  } catch (error) {
    if (totals.records === 0) throw error;
    const message = `${messageOf(error)} At least ${totals.records} records are in the topic already, and publishing again would repeat them.`;
    throw error instanceof InputError ? new InputError(message) : new RunError(message);
  }
  return totals;
}
