// The columns that a file's path gives to its records.
import { basename, dirname } from 'node:path/posix';
import type { Fields } from '../columns.js';

/** Spark and pandas move a partition's column into the path: `year=2020/part-0.parquet`. */
export function partitionsOf(inside: string): Fields | undefined {
  const pairs = dirname(inside)
    .split('/')
    .flatMap((part) => {
      const [, name, value] = /^([^=]+)=(.*)$/.exec(part) ?? [];
      if (name === undefined) return [];
      const text = value.replace(/(?:%[\da-f]{2})+/gi, (bytes) =>
        Buffer.from(bytes.replaceAll('%', ''), 'hex').toString(),
      );
      return [[name, text === '__HIVE_DEFAULT_PARTITION__' ? null : text]];
    });
  return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
}

const MONTH = '(?:0[1-9]|1[0-2])';
const DAY = '(?:0[1-9]|[12]\\d|3[01])';
/** Digits that are no month or day are a serial number or a season, as in 1997-14 or 2018-19. */
const DATE_IN_NAME = new RegExp(`(?<!\\d)(?:1[5-9]|20)\\d\\d(?:-${MONTH}(?:-${DAY})?|${MONTH}${DAY})?(?!\\d)`);

/** A document's path is its id; its folder may be its class, and a date in the path is its time. */
export function factsOfDocument(inside: string): Fields {
  const folder = inside.includes('/') ? basename(dirname(inside)) : undefined;
  const time = (DATE_IN_NAME.exec(basename(inside)) ?? DATE_IN_NAME.exec(inside))?.[0];
  return { id: inside, ...(folder && { folder, label: folder }), ...(time && { time }) };
}
