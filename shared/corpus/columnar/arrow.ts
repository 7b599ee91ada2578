// Arrow's stream and file formats. Only the buffers of the columns in use are held.
import { DictionaryBatch } from 'apache-arrow/fb/dictionary-batch';
import { Footer } from 'apache-arrow/fb/footer';
import { Message } from 'apache-arrow/fb/message';
import { MessageHeader } from 'apache-arrow/fb/message-header';
import { MetadataVersion } from 'apache-arrow/fb/metadata-version';
import { RecordBatch } from 'apache-arrow/fb/record-batch';
import { Schema } from 'apache-arrow/fb/schema';
import { Type } from 'apache-arrow/fb/type';
import { ByteBuffer } from 'flatbuffers';
import { InputError } from '../../errors.js';
import { bufferOf } from '../../memory/buffers.js';
import { type ByteReader, startsWith } from '../bytes/byte-reader.js';
import { checkExpansion } from '../bytes/compression.js';
import { unlz4Whole } from '../bytes/lz4.js';
import { checkedRange, heldWhole, type ReadRange, type Seekable } from '../bytes/stored.js';
import { unzstdWhole } from '../bytes/zstd.js';
import type { Fields } from '../columns.js';
import { CHUNK_BYTES, MAX_HELD_BYTES, MAX_RECORD_BYTES } from '../limits.js';
import { tooLarge } from '../reject.js';
import { bufferCount, type Field, faultOf, fieldsOf } from './arrow-schema.js';
import { type ArrowArray, type Surroundings, type ValueAt, valuesOf } from './arrow-values.js';
import { asPeriods } from './periods.js';
import { repeatedName, type Selection, unreadColumn } from './selection.js';

/** A message, and the ranges of its body, which are asked for in order. */
type Part = { message: Message; body: ReadRange };

const [MAGIC, CONTINUATION] = ['ARROW1', '\xff\xff\xff\xff'];
const ROWS_AT_A_TIME = 256;

const messageOf = (bytes: Buffer): Message => Message.getRootAsMessage(new ByteBuffer(bytes));

/** Streams from before 2019 have no continuation mark. `mustEnd` demands the mark that ends one. */
async function* partsOfStream(input: ByteReader, mustEnd: boolean): AsyncGenerator<Part> {
  while (mustEnd || (await input.peek(1)).length > 0) {
    if (startsWith(await input.peek(4), CONTINUATION)) input.skip(4);
    const length = (await input.takeAll(4)).readUInt32LE();
    // Streams that were joined go on with their next schema.
    if (length === 0 && (mustEnd || !startsWith(await input.peek(4), CONTINUATION))) return;
    if (length === 0) continue;
    if (length > MAX_RECORD_BYTES) throw new Error('a message is too long');
    const message = messageOf(await input.takeAll(length));
    let at = 0;
    const body: ReadRange = async (start, end) => {
      if (start < at) throw new Error('its buffers overlap');
      await input.discard(start - at);
      at = end;
      return input.takeAll(end - start);
    };
    yield { message, body };
    await input.discard(Number(message.bodyLength()) - at);
  }
}

/** A file's footer has the schema and the place of each batch. Polars' files can be read by nothing else. */
async function openFile(file: Seekable): Promise<{ schema: Schema | null; parts: AsyncGenerator<Part> }> {
  const range = checkedRange(file);
  const end = file.size - MAGIC.length - 4;
  const tail = await range(end, file.size);
  if (!startsWith(tail, MAGIC, 4)) throw new Error('it has no footer');
  const footer = Footer.getRootAsFooter(new ByteBuffer(await range(end - tail.readUInt32LE(), end)));
  async function* parts(): AsyncGenerator<Part> {
    const dictionaries = footer.dictionariesLength();
    for (let i = 0; i < dictionaries + footer.recordBatchesLength(); i++) {
      const block = i < dictionaries ? footer.dictionaries(i) : footer.recordBatches(i - dictionaries);
      const [start, length] = [Number(block?.offset()), Number(block?.metaDataLength())];
      if (!(length > 8)) throw new Error('its footer is not valid');
      const bytes = await range(start, start + length);
      const message = messageOf(bytes.subarray(startsWith(bytes, CONTINUATION) ? 8 : 4));
      // One fetch serves a small batch.
      const size = Number(message.bodyLength());
      const whole = size <= CHUNK_BYTES ? await range(start + length, start + length + size) : undefined;
      yield {
        message,
        body: async (from, to) => whole?.subarray(from, to) ?? range(start + length + from, start + length + to),
      };
    }
  }
  return { schema: footer.schema(), parts: parts() };
}

function decompressed(bytes: Buffer, isZstd: boolean, source: string): Buffer {
  const [size, packed] = [Number(bytes.readBigInt64LE()), bytes.subarray(8)];
  if (size === -1) return packed;
  if (size === 0) return Buffer.alloc(0);
  const plain = isZstd ? unzstdWhole(packed, size, source) : unlz4Whole(packed, size);
  if (plain.length !== size) throw new Error('a buffer is not as long as it says');
  return bufferOf(plain);
}

/** The arrays of the wanted fields, and undefined for the others. */
async function readArrays(
  { message, body }: Part,
  batch: RecordBatch,
  fields: Field[],
  isWanted: (field: Field) => boolean,
  source: string,
): Promise<(ArrowArray | undefined)[]> {
  const codec = batch.compression()?.codec();
  const bodyLength = Number(message.bodyLength());
  let [nodes, buffers, views, held] = [0, 0, 0, 0];
  const hold = (bytes: number): void => {
    held += bytes;
    checkExpansion(source, bodyLength, held);
    if (bytes >= MAX_HELD_BYTES)
      throw new InputError(`A column of one batch of ${source} is over 2 GB. Write smaller batches.`);
  };
  async function readBuffer(index: number): Promise<Buffer> {
    const [start, length] = [Number(batch.buffers(index)?.offset()), Number(batch.buffers(index)?.length())];
    if (!(start >= 0 && length >= 0 && start + length <= bodyLength))
      throw new Error('a buffer lies outside its batch');
    if (length === 0) return Buffer.alloc(0);
    hold(length);
    const bytes = await body(start, start + length);
    if (codec === undefined) return bytes;
    hold(Math.max(0, Number(bytes.readBigInt64LE())));
    return decompressed(bytes, codec === 1, source);
  }
  async function read(field: Field, isKept: boolean): Promise<ArrowArray> {
    const node = batch.nodes(nodes++);
    const isView = field.type === Type.Utf8View || field.type === Type.BinaryView;
    const first = buffers;
    buffers +=
      bufferCount(field, message.version() < MetadataVersion.V5) +
      (isView ? Number(batch.variadicBufferCounts(views++)) : 0);
    if (
      !node ||
      nodes > batch.nodesLength() ||
      buffers < first ||
      buffers > Math.min(batch.buffersLength(), MAX_RECORD_BYTES / 16)
    )
      throw new Error('a batch does not match the schema');
    const array: ArrowArray = {
      field,
      length: Number(node.length()),
      nulls: Number(node.nullCount()),
      buffers: [],
      children: [],
    };
    for (let index = first; isKept && index < buffers; index++) array.buffers.push(await readBuffer(index));
    for (const child of field.children) array.children.push(await read(child, isKept));
    return array;
  }
  const arrays: (ArrowArray | undefined)[] = [];
  for (const field of fields) {
    const array = await read(field, isWanted(field));
    arrays.push(isWanted(field) ? array : undefined);
  }
  // Rows of nulls or of one run take no room at all.
  checkExpansion(source, bodyLength, Number(batch.length()));
  return arrays;
}

function codedFields(field: Field): Required<Field>['dictionary'][] {
  const { dictionary, children } = field;
  return dictionary ? [dictionary, ...codedFields(dictionary.values)] : children.flatMap(codedFields);
}

async function* rowsOf(
  parts: AsyncIterable<Part>,
  schema: Schema | null | undefined,
  source: string,
  { isRead, readsPeriods }: Selection,
): AsyncGenerator<Fields[]> {
  let fields = schema === undefined ? undefined : fieldsOf(schema, source);
  const dictionaries = new Map<bigint, { length: number; at: ValueAt }[]>();
  let [row, spent] = [0, 0];
  const around: Surroundings = {
    dictionary: (id) => (index) => {
      let rest = index;
      for (const { length, at } of dictionaries.get(id) ?? []) {
        if (rest < length) return at(rest);
        rest -= length;
      }
      throw new Error('a value is not in its dictionary');
    },
    spend(bytes) {
      spent += bytes;
      if (spent > MAX_RECORD_BYTES) throw tooLarge(`${source}, row ${row + 1}`);
    },
  };
  for await (const part of parts) {
    const { message } = part;
    if (message.headerType() === MessageHeader.Schema) {
      fields = fieldsOf(message.header(new Schema()), source);
      continue;
    }
    if (!fields) throw new Error('it has no schema');
    const used = fields.filter(({ name }) => isRead(name));
    const [repeated, faulty] = [repeatedName(used.map(({ name }) => name)), used.find(faultOf)];
    if (repeated !== undefined) throw unreadColumn(source, repeated, 'is there twice');
    if (faulty) throw unreadColumn(source, faulty.name, faultOf(faulty) as string);
    if (message.headerType() === MessageHeader.DictionaryBatch) {
      const batch: DictionaryBatch = message.header(new DictionaryBatch());
      const coded = used.flatMap(codedFields).find(({ id }) => id === batch.id());
      const [array] = coded
        ? await readArrays(part, batch.data() as RecordBatch, [coded.values], () => true, source)
        : [];
      const before = batch.isDelta() ? (dictionaries.get(batch.id()) ?? []) : [];
      if (array) dictionaries.set(batch.id(), [...before, { length: array.length, at: valuesOf(array, around) }]);
      continue;
    }
    if (message.headerType() !== MessageHeader.RecordBatch) throw new Error('a message is not a batch of rows');
    const batch: RecordBatch = message.header(new RecordBatch());
    const isUsed = new Set(used);
    const arrays = await readArrays(part, batch, fields, (field) => isUsed.has(field), source);
    const columns = fields.map(({ name, frequency }, i) => ({
      name,
      at: arrays[i] && asPeriods(valuesOf(arrays[i], around), readsPeriods ? frequency : undefined),
    }));
    for (let [i, length] = [0, Number(batch.length())]; i < length; ) {
      const rows: Fields[] = [];
      for (let size = 0; i < length && rows.length < ROWS_AT_A_TIME && size < CHUNK_BYTES; i++, row++, size += spent) {
        spent = 0;
        rows.push(Object.fromEntries(columns.map(({ name, at }) => [name, at ? at(i) : null])));
      }
      yield rows;
    }
  }
}

/** A column that is not in use is there by name, and null. */
export async function* readArrow(
  input: ByteReader,
  file: Seekable | undefined,
  source: string,
  selection: Selection,
): AsyncGenerator<Fields[]> {
  const head = await input.peek(72);
  if (!startsWith(head, MAGIC)) return yield* rowsOf(partsOfStream(input, false), undefined, source, selection);
  // After its magic and padding, a file that keeps to the format holds a stream, which a pipe can give.
  const start = 8 + head.subarray(8).findIndex(Boolean);
  if (!file && start % 8 === 0 && startsWith(head, CONTINUATION, start)) {
    input.skip(start);
    return yield* rowsOf(partsOfStream(input, true), undefined, source, selection);
  }
  const { schema, parts } = await openFile(file ?? (await heldWhole(input, source, 'Arrow')));
  yield* rowsOf(parts, schema, source, selection);
}
