// Which columns of a Parquet or Arrow file are decoded.
import { InputError } from '../../errors.js';
import { MAX_COLUMNS } from '../limits.js';
import { quote } from '../reject.js';

/** Asked again for each stretch of rows, since less is wanted once the reading is chosen. */
export type IsRead = (column: string) => boolean;

export interface Selection {
  isRead: IsRead;
  /** Whether pandas' periods become times. As a table's features they stay numbers. */
  readsPeriods: boolean;
}

export function checkWidth(columns: number, source: string): void {
  if (columns > MAX_COLUMNS)
    throw new InputError(`${source} has over ${MAX_COLUMNS} columns. Write only those needed.`);
}

export function unreadColumn(source: string, column: string, fault: string): InputError {
  return new InputError(
    `${source}: column ${quote(column)} ${fault}. Change it, or leave it out with --exclude-columns.`,
  );
}

export function repeatedName(names: string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}
