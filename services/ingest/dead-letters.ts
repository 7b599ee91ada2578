// Dead letters: the records that could not be read, whole, each with its reason.
import { isUtf8 } from 'node:buffer';
import type { Reject } from '../../shared/corpus/reject.js';
import { type KafkaRecord, storedBytes } from '../../shared/kafka/record-batch.js';
import { MAX_SEND_BYTES, type Outgoing } from '../../shared/kafka/writer.js';

/** Of a letter's own layout. */
const LETTER_VERSION = 2;
/** Of a value that is not text, or does not fit a letter. */
const SHOWN_BYTES = 500;

/** `record` is the value if that is text; else its bytes are in `recordBase64`. Keys and headers are in base64. */
export function deadLetterOf(job: string, partition: number, reject: Reject, source: KafkaRecord): Outgoing {
  const { source: topic, position: offset, reason, message, id } = reject;
  const { value: given, timestamp, key, headers = [] } = source;
  const value = given ?? Buffer.alloc(0);
  const facts = { version: LETTER_VERSION, job, topic, partition, offset, reason, message, id, timestamp };
  const shown = `${value.toString('utf8', 0, SHOWN_BYTES)}${value.length > SHOWN_BYTES ? '…' : ''}`;
  const outgoing = (letter: object): Outgoing => ({
    partition: 0,
    key: Buffer.from(`${topic}/${partition}/${offset}`),
    value: Buffer.from(JSON.stringify({ ...facts, ...letter })),
  });
  const whole = outgoing({
    ...(isUtf8(value) && value[0] !== 0
      ? { record: value.toString() }
      : { record: shown, recordBase64: value.toString('base64') }),
    keyBase64: key?.toString('base64'),
    headersBase64: Object.fromEntries([...headers].map(([name, bytes]) => [name, bytes?.toString('base64') ?? null])),
  });
  return storedBytes(whole) <= MAX_SEND_BYTES ? whole : outgoing({ record: shown, isCut: true });
}
