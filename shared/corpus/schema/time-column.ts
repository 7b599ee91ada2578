// What cannot be told from one time, and is decided for the whole column.
import { InputError } from '../../errors.js';
import { quote } from '../reject.js';
import { parseNumber } from '../table/numbers.js';
import { DAY_ORDERS, kindOfNumber, parseTime } from './time.js';

export class AmbiguousDates extends InputError {
  constructor(
    readonly column: string,
    message: string,
  ) {
    super(message);
  }
}

/** Numbers too small to tell their unit. */
export class UnclearUnit extends InputError {}

const SHORT_DATE = /(?<![\d:./-])\d\d?([ ./-]) ?\d\d?\1 ?\d\d(?:\d\d)?(?![\d:])/;

const isShortDate = (value: unknown): value is string =>
  typeof value === 'string' && SHORT_DATE.test(value.slice(0, 40));

/** The one order in which a date such as 31/01/2024 can be read. */
export function orderShownBy(value: unknown): string | undefined {
  if (!isShortDate(value)) return undefined;
  const [dmy, mdy, ymd] = DAY_ORDERS.map((order) => !Number.isNaN(parseTime(value, order)));
  if (dmy !== mdy) return dmy ? 'dmy' : 'mdy';
  return ymd && !dmy ? 'ymd' : undefined;
}

/** Votes for the other order up to this share are slips, and their rows are rejected. */
const SLIP_SHARE = 0.1;

function decideOrder(dates: string[], column: string, where: string, before: string | undefined): string | undefined {
  const orders = dates.map(orderShownBy);
  const votes = DAY_ORDERS.map((order) => ({ order, dates: dates.filter((_, i) => orders[i] === order) }));
  const [best, second] = votes.sort((a, b) => b.dates.length - a.dates.length);
  if (second.dates.length > SLIP_SHARE * best.dates.length) {
    throw new InputError(
      `${where}: column ${quote(column)} has both ${quote(best.dates[0])} and ${quote(second.dates[0])}, which put day and month in different orders. Correct it, or set --date-format.`,
    );
  }
  if (best.dates.length > 0) return best.order;
  const doubtful = dates.find((date) => Number.isNaN(parseTime(date)) && !Number.isNaN(parseTime(date, 'dmy')));
  if (before && DAY_ORDERS.includes(before)) return before;
  if (doubtful === undefined) return undefined;
  // No country puts the month first between dots.
  if (dates.every((date) => SHORT_DATE.exec(date)?.[1] === '.')) return 'dmy';
  throw new AmbiguousDates(
    column,
    `${where}: no date in column ${quote(column)} shows whether ${quote(doubtful)} has the day or the month first. Set --date-format dmy or --date-format mdy.`,
  );
}

const DESCRIPTIONS = new Map(
  Object.entries({ dmy: 'day, month, year', mdy: 'month, day, year', ymd: 'year, month, day' }),
);

/** The format that a column's values show. `before` is what the training input showed. */
export function decideDateFormat(
  values: unknown[],
  column: string,
  where: string,
  before: string | undefined,
  notes: string[],
): string | undefined {
  const dates = values.filter(isShortDate);
  if (dates.length > 0 || values.length === 0) {
    const order = decideOrder(dates, column, where, before);
    if (order && dates.length > 0)
      notes.push(`Dates such as ${quote(dates[0])} are read as ${DESCRIPTIONS.get(order)}.`);
    return order;
  }
  const numbers = values
    .map((value) => (value instanceof Date ? Number.NaN : parseNumber(String(value).trim())))
    .filter(Number.isFinite);
  const count = (kind: string): number => numbers.filter((number) => kindOfNumber(number) === kind).length;
  const [seconds, milliseconds, unclear] = ['seconds', 'milliseconds', 'unclear'].map(count);
  // Times near 1970 are small in any unit, so they follow the rest of their column.
  const smallest = numbers.filter((number) => Math.abs(number) < 1e8).length;
  if (smallest > 0 && 2 * (seconds + milliseconds) >= numbers.length)
    return milliseconds > 0 ? 'milliseconds' : 'seconds';
  if (2 * unclear > values.length) {
    const example = numbers.find((number) => kindOfNumber(number) === 'unclear');
    const dayIn = (format: string): string => new Date(parseTime(example, format)).toJSON()?.slice(0, 10) ?? 'no date';
    throw new UnclearUnit(
      `${where}: the time ${example} in column ${quote(column)} may count days or seconds. Set --date-format days (since 1970, as databases count: ${dayIn('days')}), excel (${dayIn('excel')}), seconds or milliseconds.`,
    );
  }
  return undefined;
}
