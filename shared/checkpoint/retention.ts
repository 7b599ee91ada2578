// Which of a location's earlier checkpoints stay.
import type { Earlier } from './format.js';

/** While a job runs, a replaced checkpoint stays this long beyond `keep`, for readers that have started on it. */
const READER_GRACE_MS = 120_000;
/** At most this many stay for that reason, which bounds the space. A slower reader starts again on the newest. */
const MAX_IN_GRACE = 4;
const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];
const ENDLESS_DEFAULTS = { keepHourly: 24, keepDaily: 14 };

export interface Retention {
  /** The newest checkpoints to keep, the latest included. */
  keep: number;
  /** Also the one that was the latest as each of this many hours began, and days. Idle ones are not counted. */
  keepHourly?: number;
  keepDaily?: number;
}

/** A job's `checkpoint` section, with the defaults of its kind. */
export function retentionOf({ keep, keepHourly, keepDaily }: Retention, isEndless: boolean): Retention {
  const defaults = isEndless ? ENDLESS_DEFAULTS : undefined;
  return { keep, keepHourly: keepHourly ?? defaults?.keepHourly, keepDaily: keepDaily ?? defaults?.keepDaily };
}

/** The first to be replaced in each of the newest `count` periods. Once chosen, it stays so until its period drops out. */
function firstOfEach(newestFirst: Earlier[], periodMs: number, count = 0): Earlier[] {
  const firsts = new Map(newestFirst.map((entry) => [Math.floor(Date.parse(entry.replacedAt) / periodMs), entry]));
  return [...firsts.values()].slice(0, count);
}

/** Those of `earlier`, newest first, that stay. What a rollback has undone stays, and takes no other's place. */
export function stillKept(earlier: Earlier[], retention: Retention, done: boolean, nowMs: number): Earlier[] {
  const line = earlier.filter(({ undoneBy }) => undoneBy === undefined);
  const hourly = firstOfEach(line, HOUR_MS, retention.keepHourly);
  const daily = firstOfEach(line, DAY_MS, retention.keepDaily);
  const room = retention.keep - 1;
  return earlier.flatMap((entry) => {
    const { version, replacedAt, undoneBy } = entry;
    if (undoneBy !== undefined) return { version, replacedAt, undoneBy };
    if (daily.includes(entry)) return { version, replacedAt, keptAs: 'daily' };
    if (hourly.includes(entry)) return { version, replacedAt, keptAs: 'hourly' };
    const index = line.indexOf(entry);
    const isInGrace = !done && index < room + MAX_IN_GRACE && nowMs - Date.parse(replacedAt) < READER_GRACE_MS;
    return index < room || isInGrace ? { version, replacedAt } : [];
  });
}
