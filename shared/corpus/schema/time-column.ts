// What cannot be told from one time, and is decided for the whole column.
import { InputError } from '../../errors.js';
import { quote } from '../reject.js';
import { parseNumber } from '../table/numbers.js';
import { kindOfNumber, parseTime } from './time.js';
import { DAY_ORDERS, isPattern } from './time-pattern.js';

export class AmbiguousDates extends InputError {
  constructor(
    readonly column: string,
    message: string,
    /** Whether a further value may settle it. */
    readonly isEvidence: (value: unknown) => boolean = (value) => orderShownBy(value) !== undefined,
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

const YEAR = 365.25 * 86_400_000;

/**
 * 23-01-15 may have the year first or last. Between slashes or dots it is last as a rule, and that is taken where the
 * other order would scatter the dates over several years more.
 */
function checkYearIsLast(dates: string[], column: string, where: string): void {
  const [first, last] = ['ymd', 'dmy'].map((order) =>
    dates.map((date) => parseTime(date, order)).filter(Number.isFinite),
  );
  const written = dates.map((date) => SHORT_DATE.exec(date)?.[0] ?? '');
  if (first.length < last.length || written.some((date) => /\d{4}$/.test(date))) return;
  const spanOf = (times: number[]): number => Math.max(...times) - Math.min(...times);
  if (!written[0].includes('-') && spanOf(first) > spanOf(last) + 2 * YEAR) return;
  const seen = new Set(written);
  throw new AmbiguousDates(
    column,
    `${where}: no date in column ${quote(column)} shows whether ${quote(dates[0])} has the year first or last. Set --date-format ymd or --date-format dmy.`,
    (value) => isShortDate(value) && seen.size < seen.add(SHORT_DATE.exec(value)?.[0] ?? '').size,
  );
}

function decideOrder(dates: string[], column: string, where: string, before: string | undefined): string | undefined {
  const orders = dates.map(orderShownBy);
  const votes = DAY_ORDERS.map((order) => ({ order, dates: dates.filter((_, i) => orders[i] === order) }));
  const [best, second] = votes.sort((a, b) => b.dates.length - a.dates.length);
  if (second.dates.length > SLIP_SHARE * best.dates.length) {
    throw new InputError(
      `${where}: column ${quote(column)} has both ${quote(best.dates[0])} and ${quote(second.dates[0])}, which put day and month in different orders. Correct it, or set --date-format.`,
    );
  }
  if (best.order === 'dmy' && best.dates.length > 0 && before !== 'dmy') {
    if (before === 'ymd' && dates.every((date) => !Number.isNaN(parseTime(date, before)))) return before;
    checkYearIsLast(dates, column, where);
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

const [YYYY, MM, DD, HH] = ['(?:19|20)\\d\\d', '(?:0[1-9]|1[0-2])', '(?:0[1-9]|[12]\\d|3[01])', '(?:[01]\\d|2[0-3])'];
/** Dates that would pass for numbers of another decade. A column has one of these forms only if all of it does. */
const NUMERIC_DATES = Object.entries({
  yyyyMMddHH: `${YYYY}${MM}${DD}${HH}`,
  yyyyMMddHHmm: `${YYYY}${MM}${DD}${HH}[0-5]\\d`,
  yyyyMMddHHmmssSSS: `${YYYY}${MM}${DD}${HH}(?:[0-5]\\d){2}\\d{3}`,
  'MM.yyyy': `(?:0?[1-9]|1[0-2])\\.(?:1[5-9]\\d\\d?|20\\d\\d?|2)`,
  'yyyy.MM': `\\d{4}\\.(?:${MM}|1)`,
}).map(([format, pattern]) => ({ format, pattern: new RegExp(`^${pattern}$`) }));
/** As seconds, a smaller number is before March 1973: it is more likely a date, such as 15012023 or 2023015. */
const LEAST_PLAIN_EPOCH = 1e8;

const CLOCK_OR_AMOUNT = /^(?:\d\d?:\d\d[\d:.]*(?: ?[ap]m)?|(?:[0-2]?\d{1,3})(?:\.\d+)?)$/i;

/** A column called `time` may hold the time of day, such as 14:30 or 1430, or a duration. */
export function holdsDates(values: unknown[]): boolean {
  const written = values.map((value) => String(value).trim());
  const years = written.filter((text) => Number(text) >= 1500 && Number(text) < 2100);
  return years.length > 0.9 * written.length || !written.every((text) => CLOCK_OR_AMOUNT.test(text));
}

/** The format that a column's values show. `before` is what the training input showed. */
export function decideDateFormat(
  values: unknown[],
  column: string,
  where: string,
  before: string | undefined,
  notes: string[],
): string | undefined {
  if (values.length === 0 && isPattern(before)) return before;
  const dates = values.filter(isShortDate);
  if (dates.length > 0 || values.length === 0) {
    const order = decideOrder(dates, column, where, before);
    if (order && dates.length > 0)
      notes.push(`Dates such as ${quote(dates[0])} are read as ${DESCRIPTIONS.get(order)}.`);
    return order;
  }
  const written = values.map((value) => String(value).trim()).filter((text) => /^[\d.]+$/.test(text));
  const numeric = NUMERIC_DATES.find(({ pattern }) => written.every((text) => pattern.test(text)));
  if (numeric && 2 * written.length > values.length) {
    notes.push(`Dates such as ${quote(written[0])} are read as ${numeric.format}.`);
    return numeric.format;
  }
  const numbers = values
    .map((value) => (value instanceof Date ? Number.NaN : parseNumber(String(value).trim())))
    .filter(Number.isFinite);
  const count = (kind: string): number => numbers.filter((number) => kindOfNumber(number) === kind).length;
  const [seconds, milliseconds, unclear] = ['seconds', 'milliseconds', 'unclear'].map(count);
  // Times near 1970 are small in any unit, so they follow the rest of their column.
  const smallest = numbers.filter((number) => Math.abs(number) < LEAST_PLAIN_EPOCH).length;
  if (2 * seconds > values.length && smallest === numbers.length && before !== 'seconds') {
    throw new UnclearUnit(
      `${where}: the time ${numbers[0]} in column ${quote(column)} may be a date, or seconds in the early 1970s. Set --date-format seconds, or a pattern such as ddMMyyyy.`,
    );
  }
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
