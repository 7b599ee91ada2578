// Large constants that threads share and decode once.
import { randomUUID } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';

/** A large constant, such as a lexicon, that costs nothing to put in every task: a thread decodes it once. */
export interface SharedValue<Value> {
  id: string;
  bytes: Uint8Array;
  /** Never set; it carries the type. */
  value?: Value;
}

export function shareValue<Value>(value: Value): SharedValue<Value> {
  const encoded = serialize(value);
  const bytes = new Uint8Array(new SharedArrayBuffer(encoded.length));
  bytes.set(encoded);
  return { id: randomUUID(), bytes };
}

/** Tasks of an old and a new value interleave while one replaces the other. */
const VALUES_KEPT = 2;

/** On a thread: returns a function that gives what `prepare` makes of a shared value, computed once. */
export function valueOpener<Value, Prepared>(
  prepare: (value: Value) => Prepared,
): (shared: SharedValue<Value>) => Prepared {
  const opened = new Map<string, Prepared>();
  return ({ id, bytes }) => {
    const prepared = opened.get(id) ?? prepare(deserialize(Buffer.from(bytes)));
    opened.delete(id);
    opened.set(id, prepared);
    if (opened.size > VALUES_KEPT) opened.delete(opened.keys().next().value as string);
    return prepared;
  };
}
