// Logical types: what a number or some bytes stand for, by the names that Avro, Kafka Connect and Debezium use.
import { isFields } from '../columns.js';

/** From a decoded value to the one that plain JSON would hold. */
export type Convert = (value: unknown) => unknown;

export const unchanged: Convert = (value) => value;

const DAY_MS = 86_400_000;

/** Null where it is no time, as PostgreSQL's `infinity` is. */
export function isoTime(ms: number): string | null {
  return new Date(Math.floor(ms)).toJSON();
}

/** Digits are cut, not divided: nanoseconds do not fit a double. */
function timeWith(digitsBelowMs: number): Convert {
  return (value) => {
    if (!/^-?\d+$/.test(String(value))) return value;
    return isoTime(Number(BigInt(value as string) / 10n ** BigInt(digitsBelowMs)));
  };
}

const date: Convert = (value) => (typeof value === 'number' ? (isoTime(value * DAY_MS)?.slice(0, -14) ?? null) : value);

/** A number, or its digits where a double would round it: as `parseJson` gives them. */
export function wholeNumber(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** Big-endian two's complement, as bytes or in base64. */
export function decimalOf(unscaled: unknown, scale: number): unknown {
  if (typeof unscaled !== 'string' && !(unscaled instanceof Uint8Array)) return unscaled;
  const bytes = typeof unscaled === 'string' ? Buffer.from(unscaled, 'base64') : Buffer.from(unscaled);
  const whole = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`));
  return scale === 0 ? wholeNumber(whole) : Number(`${whole}e${-scale}`);
}

const [CONNECT, DEBEZIUM] = ['org.apache.kafka.connect.data.', 'io.debezium.time.'];

const CONVERTERS = new Map<unknown, Convert>(
  (
    [
      [date, ['date', `${CONNECT}Date`, `${DEBEZIUM}Date`]],
      [timeWith(0), ['timestamp-millis', 'local-timestamp-millis', `${CONNECT}Timestamp`, `${DEBEZIUM}Timestamp`]],
      [timeWith(3), ['timestamp-micros', 'local-timestamp-micros', `${DEBEZIUM}MicroTimestamp`]],
      [timeWith(6), ['timestamp-nanos', 'local-timestamp-nanos', `${DEBEZIUM}NanoTimestamp`]],
      [
        (value) => (isFields(value) ? decimalOf(value.value, Number(value.scale)) : value),
        ['io.debezium.data.VariableScaleDecimal', 'confluent.type.Decimal'],
      ],
    ] as [Convert, string[]][]
  ).flatMap(([convert, names]) => names.map((name) => [name, convert])),
);

/** Undefined for a name that changes nothing. */
export function logicalType(name: unknown, scale?: unknown): Convert | undefined {
  if (name === 'decimal' || name === `${CONNECT}Decimal`) return (value) => decimalOf(value, Number(scale ?? 0));
  return CONVERTERS.get(name);
}

/** Converts the fields that have a converter, and keeps the others. */
export function eachField(converters: [name: string, convert: Convert][]): Convert {
  const changing = converters.filter(([, convert]) => convert !== unchanged);
  if (changing.length === 0) return unchanged;
  return (value) => {
    if (!isFields(value)) return value;
    const fields = { ...value };
    for (const [name, convert] of changing) if (fields[name] != null) fields[name] = convert(fields[name]);
    return fields;
  };
}

export function eachItem(convert: Convert): Convert {
  if (convert === unchanged) return unchanged;
  return (value) => (Array.isArray(value) ? value.map((item) => (item === null ? null : convert(item))) : value);
}
