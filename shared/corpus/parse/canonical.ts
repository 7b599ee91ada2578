// Rows of any format as plain JSON records, for `publish`.
import type { Batch } from '../batch/batch.js';
import { type Fields, type Role, USUAL_NAMES } from '../columns.js';
import type { Chunk } from '../formats/chunk.js';
import type { InputOptions } from '../options.js';
import type { Reject } from '../reject.js';
import { TARGET_FIELDS } from '../rows.js';
import { givenColumns, type Reading } from '../schema/reading.js';
import type { Content } from './document.js';
import { createNumberingParser } from './parse.js';

function putContent(record: Fields, content: Content | Buffer, textName: string): void {
  if (typeof content === 'string' || Buffer.isBuffer(content))
    record[textName] = typeof content === 'string' ? content : '';
  else {
    const { terms, counts } = content;
    record.tokens = counts ? Object.fromEntries(terms.map((term, i) => [term, counts[i]])) : terms;
  }
}

function cellFields({ cells }: Pick<Batch, 'cells'>, row: number, first: number): Fields {
  const entries = cells.names.map((name, column) => {
    const at = row * cells.names.length + column;
    return [name, cells.dictionary[cells.texts[at]] ?? (Number.isNaN(cells.numbers[at]) ? null : cells.numbers[at])];
  });
  return Object.fromEntries(entries.slice(first));
}

/** Makes objects in which `__proto__` is a name like any other. */
class Bare {}
Object.setPrototypeOf(Bare.prototype, null);

export interface Rewritten {
  /** Each record's JSON, in memory that the next chunk uses again. */
  values: Buffer[];
  /** The same as objects, whose text may be left empty. */
  records: Fields[];
  rejects: Reject[];
}

/** Writes records into memory that it uses again. */
class JsonWriter {
  private memory = Buffer.alloc(0);
  private used = 0;
  private readonly emptyText: string;

  constructor(private readonly textName: string) {
    this.emptyText = `${JSON.stringify(textName)}:""`;
  }

  clear(): void {
    this.used = 0;
  }

  /** A text that is a Buffer goes where the record has an empty one, so that it never becomes a string. */
  write(record: Fields, text: Content | Buffer): Buffer {
    const json = JSON.stringify(record);
    const length = Buffer.byteLength(json);
    const isSpliced = Buffer.isBuffer(text) && record[this.textName] === '';
    const value = this.take(length + (isSpliced ? text.length : 0));
    value.write(json);
    if (!isSpliced) return value;
    const opening = json.startsWith(this.emptyText, 1) ? 1 : json.indexOf(`,${this.emptyText}`) + 1;
    const closing = opening + this.emptyText.length - 1;
    const at = length === json.length ? closing : Buffer.byteLength(json.slice(0, closing));
    value.copyWithin(at + text.length, at, length).set(text, at);
    return value;
  }

  private take(length: number): Buffer {
    if (this.used + length > this.memory.length) {
      this.memory = Buffer.allocUnsafeSlow(2 * (this.memory.length + length));
      this.used = 0;
    }
    this.used += length;
    return this.memory.subarray(this.used - length, this.used);
  }
}

/** Rewrites a chunk's rows as plain JSON records, from which a job with the same options reads the same rows. */
export function createRewriter(reading: Reading, options: InputOptions): (chunk: Chunk) => Rewritten {
  const contents: (Content | Buffer)[] = [];
  const parse = createNumberingParser(reading, (content) => contents.push(content));
  const { columns, needs, judgements } = reading;
  // A part goes under the name that the options give it, else under its standard one.
  const roles = Object.keys(USUAL_NAMES) as Role[];
  const names = Object.fromEntries(roles.map((role) => [role, givenColumns(options, role)[0] ?? role]));
  const given = (Object.keys(columns) as Role[]).flatMap((role) => givenColumns(options, role));
  const textName = names.text === 'tokens' ? 'text' : names.text;
  const writer = new JsonWriter(textName);
  let latest = { time: Number.NaN, written: '' };
  return (chunk) => {
    contents.length = 0;
    const { batch, rejects } = parse(chunk);
    const { dictionary, offsets, indices } = batch.authors;
    const records = batch.ids.map((id, row) => {
      let record: Fields = new Bare() as Fields;
      for (const name of given) record[name] = null;
      record[names.id] = id;
      if (needs.content === 'text') putContent(record, contents[row], textName);
      else record = { ...record, ...cellFields(batch, row, needs.target ? TARGET_FIELDS.length : 0) };
      if (needs.target) {
        const [target, exposure] = batch.cells.numbers.subarray(row * batch.cells.names.length);
        if (columns.label) record[columns.label[0]] = target;
        if (columns.exposure) record[columns.exposure[0]] = exposure;
      }
      const authors: string[] = [];
      for (let i = offsets[row]; i < offsets[row + 1]; i++) authors.push(dictionary[indices[i]]);
      if (batch.pairs) [record[names.winner], record[names.loser]] = authors;
      if (judgements) record.draw = batch.labels[row] !== null;
      if (columns.author) record[names.author] = authors;
      if (columns.group) record[names.group] = authors[0];
      const time = batch.times[row];
      if (!Number.isNaN(time)) {
        if (time !== latest.time) latest = { time, written: new Date(time).toISOString() };
        record[names.time] = latest.written;
      }
      if (batch.labels[row] !== null && !batch.pairs) record[names.label] = batch.labels[row];
      if (columns.weight) record[names.weight] = batch.weights[row];
      return record;
    });
    writer.clear();
    const values = records.map((record, row) => writer.write(record, contents[row]));
    return { records, values, rejects };
  };
}
