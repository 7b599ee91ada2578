// The envelopes that Kafka Connect and Debezium put around a row.
import { isDeepStrictEqual } from 'node:util';
import { columnMatcher, type Fields, isFields, lookUp } from '../columns.js';
import type { Decoding } from '../formats/chunk.js';
import { parseJson } from '../formats/json-text.js';
import { Unreadable } from '../reject.js';
import { connectConverter } from './json-schemas.js';

/** Create, read in a snapshot, update, delete, truncate, and a message with no row. */
const OPERATIONS = ['c', 'r', 'u', 'd', 't', 'm'];
/** Debezium's mark for a large PostgreSQL value that an update left as it was. */
const UNAVAILABLE = '__debezium_unavailable_value';

export const TOMBSTONE = new Unreadable('tombstone', 'the record is a tombstone: it has no value');
const DELETE = new Unreadable('delete', 'the record is a delete: it has no row');
const UPDATE = new Unreadable('update', 'the record updates a row, and shows no change to what the model reads');

function isConnect(value: Fields): boolean {
  const { schema } = value;
  const isSchema = schema === null || (isFields(schema) && typeof schema.type === 'string');
  return isSchema && 'payload' in value && Object.keys(value).length === 2;
}

export function isChange(value: unknown): value is Fields {
  if (!isFields(value) || !OPERATIONS.includes(value.op as string)) return false;
  return 'before' in value || 'after' in value || (isFields(value.source) && 'connector' in value.source);
}

/** What a Connect envelope holds, with its logical types applied. Any other value comes back as it is. */
export function payloadOf(value: unknown): unknown {
  return isFields(value) && isConnect(value) ? connectConverter(value.schema)(value.payload) : value;
}

/** MongoDB's connector writes a row as JSON text. */
const rowIn = (image: unknown): unknown => (typeof image === 'string' ? parseJson(image) : image);

const inRow = (column: string): string => column.replace(/^(payload\.)?(after\.)?/, '');

/** An update that leaves out what the model reads has not changed it, and cannot be scored. */
function withAvailable(after: Fields, before: unknown, { columns }: Decoding): Fields {
  const row = { ...after };
  for (const [name, value] of Object.entries(after)) {
    if (value !== UNAVAILABLE) continue;
    const known = isFields(before) && before[name] !== UNAVAILABLE ? before[name] : undefined;
    if (known == null && columnMatcher(columns.map(inRow))(name)) throw UPDATE;
    row[name] = known;
  }
  return row;
}

function changedRow(change: Fields, decoding: Decoding): unknown {
  const { updates, compared } = decoding;
  const [before, after] = [rowIn(change.before), rowIn(change.after)];
  if (change.op === 'u' && !isFields(after)) throw UPDATE;
  if (!isFields(after) || !['c', 'r', 'u'].includes(change.op as string)) throw DELETE;
  if (change.op !== 'u') return after;
  const row = withAvailable(after, before, decoding);
  if (updates === 'all') return row;
  const partsOf = (image: Fields): unknown => compared?.map((name) => lookUp(image, inRow(name))) ?? image;
  if (!isFields(before) || isDeepStrictEqual(partsOf(before), partsOf(row))) throw UPDATE;
  return row;
}

/** The row in a value. Throws `Unreadable` where there is none to learn from. */
export function unwrap(value: unknown, decoding: Decoding): unknown {
  if (!isFields(value)) return value;
  const payload = payloadOf(value);
  if (payload === null) throw TOMBSTONE;
  if (!isFields(payload)) return payload;
  // Debezium's transform that flattens a change leaves these marks.
  if (String(payload.__deleted) === 'true' || payload.__op === 'd') throw DELETE;
  if (payload.__op === 'u' && decoding.updates !== 'all') throw UPDATE;
  const flat = payload.__op === 'u' ? withAvailable(payload, undefined, decoding) : payload;
  const row = isChange(payload) ? changedRow(payload, decoding) : flat;
  if (row === value) return row;
  // A column may be named by its place in the envelope, as `after.body` and `source.ts_ms` are.
  const named = { ...(row as Fields) };
  const outer = { ...payload, ...(isChange(payload) && typeof payload.after !== 'string' && { after: row }) };
  for (const name of decoding.columns) {
    if (lookUp(named, name) !== undefined) continue;
    const found = lookUp(outer, name) ?? (payload === value ? undefined : lookUp({ payload: outer }, name));
    if (found !== undefined) named[name] = found;
  }
  return named;
}
