// Names the format of a value that is not JSON.
import { isUtf8 } from 'node:buffer';
import { startsWith } from '../bytes/byte-reader.js';

const BY_MAGIC: [magic: string, describe: (bytes: Buffer) => string][] = [
  ['\x03\x00', (bytes) => `in AWS Glue Schema Registry's format (schema version ${bytes.toString('hex', 2, 18)})`],
  ['\x03\x05', (bytes) => `in AWS Glue Schema Registry's format (schema version ${bytes.toString('hex', 2, 18)})`],
  ['\xc3\x01', (bytes) => `in Avro's single-object encoding (fingerprint ${bytes.toString('hex', 2, 10)})`],
  ['Obj\x01', () => 'an Avro container file'],
  ['\x1f\x8b', () => 'compressed with gzip by its producer'],
  ['\x28\xb5\x2f\xfd', () => 'compressed with zstd by its producer'],
  ['\xac\xed', () => 'a serialised Java object'],
];

const READ = 'JSON, text, and Avro or Protobuf behind a Confluent Schema Registry header are read';

export function isText(bytes: Buffer): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: binary formats are full of them
  return !/[\x00-\x08\x0e-\x1a]/.test(bytes.toString('latin1', 0, 1000));
}

/** Undefined for text. */
export function describeBinary(bytes: Buffer): string | undefined {
  const known = BY_MAGIC.find(([magic]) => startsWith(bytes, magic))?.[1](bytes);
  if (known) return `the value is ${known}; only ${READ}`;
  if (isText(bytes)) return undefined;
  return `the value is binary (it begins ${bytes.toString('hex', 0, 8)}), with no schema id; only ${READ}`;
}

/** Undefined where it is meant to be JSON. */
export function describeFormat(bytes: Buffer): string | undefined {
  const binary = describeBinary(bytes);
  if (binary || /^\s*(\ufeff?[{["]|$)/.test(bytes.toString('utf8', 0, 200))) return binary;
  if (!isUtf8(bytes)) return `the value is neither JSON nor UTF-8 (it begins ${bytes.toString('hex', 0, 8)})`;
  return 'the value is plain text, not JSON; set input.format to lines';
}
