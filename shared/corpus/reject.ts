// Rejects, the records that cannot be read, and how users' values are quoted in messages.

import { InputError } from '../errors.js';
import { MAX_RECORD_BYTES } from './limits.js';

/** Records of a topic that are sound, and hold no row to learn from. */
const SKIP_REASONS = ['tombstone', 'delete', 'update'] as const;

export function isSkip({ reason }: { reason: RejectReason }): boolean {
  return (SKIP_REASONS as readonly string[]).includes(reason);
}

export type RejectReason =
  | (typeof SKIP_REASONS)[number]
  | 'unknown-format'
  | 'malformed'
  | 'too-large'
  | 'missing-text'
  | 'bad-text'
  | 'missing-time'
  | 'bad-time'
  | 'missing-label'
  | 'missing-group'
  | 'missing-item'
  | 'same-item'
  | 'bad-name'
  | 'bad-weight'
  | 'missing-column'
  | 'bad-number';

/** A record that could not become a row. */
export interface Reject {
  source: string;
  position: number;
  reason: RejectReason;
  message: string;
  /** Cut short. */
  record: string;
  id?: string;
}

/** Thrown for one record. It is no Error, since a stack trace for each bad line of a large file is slow. */
export class Unreadable {
  constructor(
    readonly reason: RejectReason,
    readonly message: string,
  ) {}
}

/** A copy that does not keep alive the long string it was cut from. */
export function detach(text: string): string {
  return Buffer.from(text).toString();
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${detach(text.slice(0, length))}…` : text;
}

/** A value for a message: quoted, short, and with control characters escaped. */
export function quote(value: unknown): string {
  return typeof value === 'string' ? JSON.stringify(shorten(value, 60)) : shorten(showRecord(value), 60);
}

const RECORD_SHOWN = 500;

export function showRecord(record: unknown): string {
  try {
    const json = JSON.stringify(record, (_, value) => (typeof value === 'bigint' ? String(value) : value));
    return shorten(typeof record === 'string' ? record : (json ?? String(record)), RECORD_SHOWN);
  } catch {
    return '(a value that cannot be shown)';
  }
}

/** `a, b, c and 7 more` */
export function listSome(names: string[], shown = 30): string {
  const list = names.slice(0, shown).map(quote).join(', ');
  return names.length > shown ? `${list} and ${names.length - shown} more` : list;
}

export function tooLarge(where: string): InputError {
  return new InputError(`${where}: a record is over ${MAX_RECORD_BYTES / 2 ** 20} MB. Split it, or check --format.`);
}
