// Where a job reads a part from a record's key, time or headers, `publish` puts it there.
import type { Fields } from '../../shared/corpus/columns.js';
import type { InputOptions } from '../../shared/corpus/options.js';
import type { ReadingPlan } from '../../shared/corpus/schema/reading.js';
import type { Message } from '../../shared/kafka/record-batch.js';

const ROLES = ['id', 'author', 'time', 'label', 'group'] as const;
const [HEADER, KEY] = ['kafka:header.', 'kafka:key.'];

export class MessageParts {
  /** Each role that the job reads from Kafka, with that column. */
  private readonly columns: [role: string, column: string][];

  constructor(options: InputOptions) {
    const named = ROLES.map((role): [string, string] => [role, options[`${role}Column`] ?? '']);
    this.columns = named.filter(([, column]) => column.startsWith('kafka:'));
  }

  get setsTimestamps(): boolean {
    return this.columns.some(([, column]) => column === 'kafka:timestamp');
  }

  /** A file has those parts under their usual names. Without a time, a record gets that of its publishing. */
  planFor(plan: ReadingPlan): ReadingPlan {
    const unnamed = Object.fromEntries(this.columns.map(([role]) => [`${role}Column`, undefined]));
    const isTimeOptional = this.setsTimestamps && plan.needs.time === 'required';
    return {
      ...plan,
      options: { ...plan.options, ...unnamed },
      needs: isTimeOptional ? { ...plan.needs, time: 'optional' } : plan.needs,
    };
  }

  messageOf(record: Fields, value: Uint8Array): Message {
    const message: Message = { value };
    const key: Fields = {};
    for (const [role, column] of this.columns) {
      const text = [record[role] ?? []].flat().join('|');
      if (text === '') continue;
      if (column === 'kafka:timestamp') message.timestamp = Date.parse(text);
      else if (column === 'kafka:key') message.key = Buffer.from(text);
      else if (column.startsWith(KEY)) {
        key[column.slice(KEY.length)] = text;
        message.key = Buffer.from(JSON.stringify(key));
      } else if (column.startsWith(HEADER))
        message.headers = new Map(message.headers).set(column.slice(HEADER.length), Buffer.from(text));
    }
    return message;
  }
}
