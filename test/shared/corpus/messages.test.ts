import avro from 'avsc';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { afterAll, describe, expect, test } from 'vitest';
import { jobSections } from '#shared/config/job';
import { forEachRecord } from '#shared/corpus/parse/records';
import { Unreadable } from '#shared/corpus/reject';
import { SourceChunks } from '#shared/kafka/source-chunks';
import { framed, guidOf, startRegistry } from '../../support/stand-ins.js';

const registry = await startRegistry();
afterAll(registry.stop);
const chunksWith = (more) =>
  new SourceChunks(jobSections.parse({ kafka: { brokers: ['a:1'], topic: 't', ...more } }).kafka);
const chunks = chunksWith({ schemaRegistry: { url: registry.url } });

/** The record's fields, or "reason: message". */
async function read(given, decoding = {}, from = chunks) {
  const { value, ...rest } = given?.headers || given?.key || given?.timestamp ? given : { value: given };
  const bytes = value === null || Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value));
  const record = { offset: 0, timestamp: -1, key: null, ...rest, value: bytes };
  let result;
  forEachRecord(
    await from.chunkOf([record], { lines: false, envelopes: true, updates: 'changed', columns: [], ...decoding }),
    (_, cursor) => {
      try {
        result = cursor.read();
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
        result = `${error.reason}: ${error.message}`;
      }
    },
  );
  return result;
}

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const recordOf = (fields, name = 'R') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const NOON = '2024-03-08T12:00:00.000Z';

describe('Avro', () => {
  const types = {
    micros: { type: 'long', logicalType: 'timestamp-micros' },
    day: ['null', { type: 'int', 'connect.name': 'io.debezium.time.Date' }],
    price: { type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 },
    either: ['int', 'long', 'string'],
    user: ['null', recordOf({ name: 'string', friend: ['null', 'User'] }, 'User')],
    tags: { type: 'array', items: { type: 'enum', name: 'Tag', symbols: ['A', 'B'] } },
    counts: { type: 'map', values: 'long' },
    flags: { type: 'array', items: 'boolean' },
  };
  const [id, type] = [
    registry.register('AVRO', recordOf(types)),
    avro.Type.forSchema(recordOf(types), { wrapUnions: true }),
  ];
  const user = { User: { name: 'Ann', friend: { User: { name: 'Bo', friend: null } } } };
  const value = {
    micros: 1000 * Date.parse(NOON),
    day: { int: 19_790 },
    price: hex('ff 38'),
    either: { long: 5 },
    user,
    tags: ['B'],
    counts: { a: 2 },
    flags: [true],
  };

  test('unions, recursion and logical types become plain values', async () => {
    expect(await read(framed(id, type.toBuffer(value)))).toEqual({
      ...value,
      ...{
        micros: NOON,
        day: '2024-03-08',
        price: -2,
        either: 5,
        user: { name: 'Ann', friend: { name: 'Bo', friend: null } },
      },
    });
  });

  test('a long keeps all its digits, and a referenced schema is fetched', async () => {
    registry.register('AVRO', recordOf({ id: 'long' }, 'Inner'), { subject: 'in/ner' });
    const references = [{ name: 'Inner', subject: 'in/ner', version: 1 }];
    const outer = registry.register('AVRO', recordOf({ inner: 'Inner' }), { references });
    expect(await read(framed(outer, hex('fe ff ff ff ff ff ff ff ff 01')))).toEqual({
      inner: { id: '9223372036854775807' },
    });
  });

  test('the schema may be named by a GUID in a header', async () => {
    const headers = new Map([['__value_schema_id', hex(`01${guidOf(id).replaceAll('-', '')}`)]]);
    expect(await read({ value: type.toBuffer(value), headers })).toMatchObject({ micros: NOON });
  });

  test('damaged bytes are rejected by their schema id, and never hang or throw', async () => {
    const whole = type.toBuffer(value);
    const damaged = fc.tuple(fc.nat(whole.length), fc.uint8Array({ maxLength: 12 }));
    await fc.assert(
      fc.asyncProperty(damaged, async ([at, junk]) => {
        const result = await read(framed(id, whole.subarray(0, at), junk));
        if (typeof result === 'string')
          expect(result).toMatch(`malformed: the value does not fit schema id ${id} (AVRO)`);
      }),
      { seed: 1, numRuns: 300 },
    );
    expect(await read(framed(id, whole.subarray(0, -3), hex('fe ff ff ff 0f')))).toMatch(/cut short/);
  });
});

test('Protobuf: a nested message, an import, defaults, enums and well-known types', async () => {
  const inner = 'syntax = "proto3"; package news; message Author { string user_name = 1; }';
  registry.register('PROTOBUF', inner, { subject: 'author.proto' });
  const text = `syntax = "proto3"; package news; import "author.proto"; import "google/protobuf/wrappers.proto";
    enum Kind { NONE = 0; SPAM = 1; }
    message First { string no = 1; }
    message Outer { enum Unused { X = 0; } message Post {
      Author author = 1; Kind label = 2; int32 zero = 3; optional int32 absent = 4; uint64 id = 5;
      google.protobuf.StringValue text = 6; int32 day = 7 [(confluent.field_meta) = { params: [{ key: "connect.name", value: "io.debezium.time.Date" }] }];
    } }`;
  const id = registry.register('PROTOBUF', text, {
    references: [{ name: 'author.proto', subject: 'author.proto', version: 1 }],
  });
  const root = protobuf.Root.fromJSON(protobuf.common.get('google/protobuf/wrappers.proto'));
  for (const source of [inner, text]) protobuf.parse(source, root);
  const post = root.lookupType('Post');
  const fields = {
    author: { userName: 'Ann' },
    label: 1,
    id: '18446744073709551615',
    text: { value: 'hi' },
    day: 19_790,
  };
  expect(await read(framed(id, [4, 2, 0], post.encode(post.fromObject(fields)).finish()))).toEqual({
    ...{
      author: { user_name: 'Ann' },
      label: 'SPAM',
      zero: 0,
      absent: null,
      id: fields.id,
      text: 'hi',
      day: '2024-03-08',
    },
  });
  expect(await read(framed(id, [0], hex('0a 01 78')))).toEqual({ no: 'x' });
  expect(await read(framed(id, [2, 18]))).toMatch(/no message number 9/);
});

test("a JSON Schema's titles and a Connect schema's names give logical types", async () => {
  const at = { oneOf: [{ type: 'null' }, { $ref: '#/definitions/at' }] };
  const id = registry.register('JSON', {
    properties: { at },
    definitions: { at: { title: 'io.debezium.time.NanoTimestamp' } },
  });
  expect(await read(framed(id, `{"at": ${Date.parse(NOON)}000123}`))).toEqual({ at: NOON });
  const fields = [
    { field: 'price', type: 'bytes', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } },
  ];
  expect(await read({ schema: { type: 'struct', fields }, payload: { price: 'BNI=' } })).toEqual({ price: 12.34 });
});

const change = (op, before, after) => ({ before, after, op, source: { connector: 'c', ts_ms: 5 } });
const [old, edited] = [
  { body: 'a', likes: 1 },
  { body: 'b', likes: 1 },
];
const compared = ['body'];

test.each([
  ['an insert', change('c', null, old), {}, old],
  ['an edit', change('u', old, edited), { compared }, edited],
  ['an update of another column', change('u', old, { ...old, likes: 2 }), { compared }, /^update/],
  ['an update with no before', change('u', null, edited), { compared }, /^update/],
  ['the same where all are wanted', change('u', null, edited), { updates: 'all' }, edited],
  [
    'a value that PostgreSQL left out',
    change('u', old, { body: '__debezium_unavailable_value' }),
    { updates: 'all' },
    { body: 'a' },
  ],
  [
    'the same with no before',
    change('u', null, { body: '__debezium_unavailable_value' }),
    { updates: 'all', columns: ['body'] },
    /^update/,
  ],
  [
    'the same flattened',
    { __op: 'u', body: '__debezium_unavailable_value' },
    { updates: 'all', columns: ['body'] },
    /^update/,
  ],
  ['a published line whose column was named', { text: 'words', id: '1' }, { lines: true }, { id: '1', text: 'words' }],
  ['a delete', change('d', old, null), {}, /^delete/],
  ['a truncation', { op: 't', source: { connector: 'c' } }, {}, /^delete/],
  ['a flattened delete', { ...old, __deleted: 'true' }, {}, /^delete/],
  ["MongoDB's row", change('r', null, JSON.stringify(old)), {}, old],
  ['an empty payload', { schema: null, payload: null }, {}, /^tombstone/],
  ['a row that only has a column called op', { op: 'd', body: 'a' }, {}, { op: 'd', body: 'a' }],
  [
    'columns named by their place',
    { schema: null, payload: change('c', null, old) },
    { columns: ['payload.after.body', 'source.ts_ms'] },
    { ...old, 'payload.after.body': 'a', 'source.ts_ms': 5 },
  ],
  ['a run from before envelopes were opened', change('d', old, null), { envelopes: false }, change('d', old, null)],
  ['an id that no registry gives', hex('00 ff ff ff ff 01'), {}, /^unknown-format.*schema id -1/],
  ['Glue', hex(`0300${'ab'.repeat(20)}`), {}, /^unknown-format.*AWS Glue.*abab/],
  ['single-object Avro', hex('c301 0102030405060708 02'), {}, /^unknown-format.*fingerprint 0102030405060708/],
  ['bare Protobuf', hex('08 01 12 02 68 69'), { lines: true }, /^unknown-format.*binary/],
  ['plain text', Buffer.from('Just words'), {}, /^unknown-format.*set input.format to lines/],
  ['the same as lines', Buffer.from('Two\nlines'), { lines: true }, { text: 'Two\nlines' }],
  ['what `publish` made of a line', { id: '1', text: 'words' }, { lines: true }, { id: '1', text: 'words' }],
  ['Windows-1252', Buffer.from('{"text": "caf\xe9"}', 'latin1'), {}, { text: 'café' }],
])('%s', async (_, value, decoding, expected) => {
  expect(await read(value, decoding)).toEqual(expected instanceof RegExp ? expect.stringMatching(expected) : expected);
});

test.each([
  ['text', Buffer.from('k1'), 'k1'],
  ['a long', hex('0000000000000007'), 7],
  ["Debezium's", Buffer.from('{"schema": null, "payload": {"id": 9}}'), 9],
  ['framed', framed(registry.register('AVRO', '"string"', { subject: 't-key' }), hex('04 68 69')), 'hi'],
])('a key that is %s is a column, as are the time and a header', async (_, key, expected) => {
  const record = {
    value: { text: 'a' },
    key,
    timestamp: Date.parse(NOON),
    headers: new Map([
      ['by', Buffer.from('Ann')],
      ['no', null],
    ]),
  };
  expect(await read(record, { columns: ['kafka:key', 'kafka:timestamp', 'kafka:header.by'] })).toEqual({
    ...{ text: 'a', 'kafka:key': expected, 'kafka:timestamp': NOON, 'kafka:header.by': 'Ann' },
  });
});

test("eight bytes are a long, unless the topic's keys have a schema", async () => {
  const id = registry.register('AVRO', recordOf({ id: 'int' }), { subject: 'framed-key' });
  const record = { value: { text: 'a' }, key: framed(id, hex('80 80 01')) };
  const keyIn = async (topic) =>
    (await read(record, { columns: ['kafka:key'] }, chunksWith({ topic, schemaRegistry: { url: registry.url } })))[
      'kafka:key'
    ];
  expect([await keyIn('plain'), await keyIn('framed')]).toEqual([id * 2 ** 24 + 0x808001, 8192]);
});

test('a schema that the registry hears of a moment later is waited for, however often', async () => {
  const next = registry.register('AVRO', '"string"') + 1;
  for (let id = next; id < next + 10; id++) {
    setTimeout(() => registry.register('AVRO', '"string"'), 50);
    expect(await read(framed(id, hex('02 61')))).toEqual({ text: 'a' });
  }
});

test('a server that is no registry stops the job, and rejects no record', async () => {
  const elsewhere = chunksWith({ schemaRegistry: { url: `${registry.url.replace('//', '//me:sec%ret@')}/wrong` } });
  await expect(read(framed(1, 'x'), {}, elsewhere)).rejects.toThrow(
    /^The Schema Registry at http:..127.0.0.1:\d+ did not answer as one does/,
  );
});
