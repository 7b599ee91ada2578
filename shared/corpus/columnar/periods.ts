// pandas stores a period, such as a month, as a count since 1970, and names its unit only in the file's metadata.

/** By column: pandas' frequency, such as `M` or `Q-DEC`. */
export type Periods = Map<string, string>;

export const PANDAS_KEY = 'pandas';

const DAY_MS = 864e5;
const MONTHS = 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'.split(' ');
const WEEKDAYS = 'SUN MON TUE WED THU FRI SAT'.split(' ');
const UNIT_MONTHS = new Map(Object.entries({ Y: 12, A: 12, Q: 3, M: 1 }));
const UNIT_MS = new Map(Object.entries({ D: DAY_MS, h: 36e5, H: 36e5, min: 6e4, T: 6e4, s: 1e3, S: 1e3, ms: 1, L: 1 }));

/** `metadata` is the JSON under `PANDAS_KEY`. */
export function periodsOf(metadata: string | null | undefined): Periods {
  try {
    const { columns } = JSON.parse(metadata ?? '') as { columns: { field_name: string; numpy_type: string }[] };
    return new Map(
      columns.flatMap(({ field_name, numpy_type }) => {
        const frequency = /^period\[\d*(.+)\]$/.exec(numpy_type)?.[1];
        return frequency ? [[field_name, frequency]] : [];
      }),
    );
  } catch {
    return new Map();
  }
}

/** A frequency's suffix is the month or the weekday with which its periods end. */
function startMs(frequency: string, count: number): number {
  const [unit, end] = frequency.split('-');
  const months = UNIT_MONTHS.get(unit);
  if (months) return Date.UTC(1970, months * count + MONTHS.indexOf(end ?? 'DEC') - 11);
  if (unit === 'W') return DAY_MS * (7 * count + WEEKDAYS.indexOf(end ?? 'SUN') - 10);
  return count * (UNIT_MS.get(unit) ?? Number.NaN);
}

/** Gives each period's start, if the column has a frequency. One that is not known gives a text, which is no time. */
export function asPeriods(at: (row: number) => unknown, frequency: string | undefined): (row: number) => unknown {
  if (!frequency) return at;
  return (row) => {
    const count = at(row);
    if (count === null || count === undefined) return null;
    const start = new Date(startMs(frequency, Number(count)));
    return Number.isNaN(start.getTime()) ? `period[${frequency}] ${count}` : start;
  };
}
