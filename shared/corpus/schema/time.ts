// Times as people write them. A time with no zone is in UTC, whatever the machine's own zone.
import { parseNumber } from '../table/numbers.js';
import { isPattern, LAST_SHORT_YEAR, timeOfPattern } from './time-pattern.js';

/** Milliseconds in each unit of an epoch time. */
const UNITS = new Map([
  ['days', 86_400_000],
  ['seconds', 1000],
  ['milliseconds', 1],
]);
const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** Excel counts days from 30 December 1899. */
const EXCEL_EPOCH = -25_569 * DAY;
/** Years 0 to 9999, which ISO 8601 can write plainly. */
const [EARLIEST, LATEST] = [-62_167_219_200_000, 253_402_300_799_999];

function dateOf(year: number, month = 1, day = 1): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : Number.NaN;
}

/** 202403, 20240331 and 20240331120000. */
function compactDate(digits: string): number {
  const found = /^((?:1[5-9]|2[01])\d\d)(\d\d)(?:(\d\d)(?:([01]\d|2[0-3])([0-5]\d)([0-5]\d))?)?$/.exec(digits);
  if (!found) return Number.NaN;
  const [year, month, day = 1, hour = 0, minute = 0, second = 0] = found
    .slice(1)
    .map((part) => (part ? Number(part) : undefined));
  return dateOf(year as number, month, day) + hour * HOUR + minute * MINUTE + second * 1000;
}

/** Below this a number is a year. */
const YEAR_LIMIT = 3000;
/** From years up to this, a number may be Excel's days or seconds: only --date-format can tell. */
const EPOCH_FROM = 1e6;

/** What a number's size says: as seconds, 10¹⁰ is in 2286. */
export function kindOfNumber(value: number): 'date' | 'unclear' | 'seconds' | 'milliseconds' | 'finer' {
  const size = Math.abs(value);
  if ((value >= 0 && value < YEAR_LIMIT) || !Number.isNaN(compactDate(String(value)))) return 'date';
  return size < EPOCH_FROM ? 'unclear' : size < 1e10 ? 'seconds' : size < 1e14 ? 'milliseconds' : 'finer';
}

function timeOfNumber(value: number, format: string | undefined): number {
  if (format === 'excel') return EXCEL_EPOCH + value * DAY;
  const kind = kindOfNumber(value);
  const unit = UNITS.get(format ?? '') ?? UNITS.get(kind);
  if (unit) return value * unit;
  if (kind === 'finer') return value / (Math.abs(value) < 1e17 ? 1e3 : 1e6);
  if (kind === 'unclear') return Number.NaN;
  if (value >= YEAR_LIMIT) return compactDate(String(value));
  const year = Math.floor(value);
  return dateOf(year) + (value - year) * (dateOf(year + 1) - dateOf(year));
}

/** Hours ahead of UTC: the zones of RFC 2822, and others that name only one. */
const ZONES = new Map(
  Object.entries({
    z: 0,
    ut: 0,
    utc: 0,
    gmt: 0,
    est: -5,
    edt: -4,
    cst: -6,
    cdt: -5,
    mst: -7,
    mdt: -6,
    pst: -8,
    pdt: -7,
    cet: 1,
    cest: 2,
    eet: 2,
    eest: 3,
    jst: 9,
  }),
);
const CLOCK = new RegExp(
  String.raw`(?:(?<=\d)t|(?<![\d:]))(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s?([ap])\.?m\b\.?)?` +
    String.raw`(?:\s?(${[...ZONES.keys()].join('|')})\b)?(?:\s?([+-])(\d\d?):?(\d\d)?(?::\d\d)?(?!\d))?(?:\s?\([^)]*\)|\[[^\]]*\])?`,
);

/** Takes the time of day out of the text, as milliseconds after midnight in UTC. */
function splitClock(text: string): { date: string; clock: number } {
  const found = CLOCK.exec(text);
  if (!found) return { date: text, clock: 0 };
  const [, hours, minutes, seconds = '0', fraction = '0', half, zone, sign, zoneHours = '0', zoneMinutes = '0'] = found;
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  const offset =
    (ZONES.get(zone) ?? 0) * HOUR + (sign === '-' ? -1 : 1) * (Number(zoneHours) * HOUR + Number(zoneMinutes) * MINUTE);
  const isValid =
    Number(hours) <= (half ? 12 : 24) && Number(minutes) < 60 && Number(seconds) <= 60 && Math.abs(offset) < DAY;
  const clock =
    hour * HOUR + Number(minutes) * MINUTE + Number(seconds) * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
  return { date: text.replace(found[0], ' '), clock: isValid ? clock - offset : Number.NaN };
}

const unaccented = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
const names = new Map<string, string[][]>();

/** For each month or weekday, its names in the given languages. */
function namesOf(part: 'month' | 'weekday', locales: string): string[][] {
  const key = `${part} ${locales}`;
  if (!names.has(key)) {
    const formats = locales
      .split(' ')
      .flatMap((locale) =>
        (['long', 'short'] as const).map(
          (style) => new Intl.DateTimeFormat(locale, { [part]: style, timeZone: 'UTC' }),
        ),
      );
    const dates = Array.from({ length: 12 }, (_, i) => (part === 'month' ? dateOf(2001, i + 1) : i * DAY));
    names.set(
      key,
      dates.map((date) => formats.map((format) => unaccented(format.format(date)))),
    );
  }
  return names.get(key) as string[][];
}

const OTHER_LANGUAGES = 'de fr es it pt nl';
const FILLERS = new Set([
  'of',
  'the',
  'at',
  'st',
  'nd',
  'rd',
  'th',
  'er',
  'de',
  'um',
  'mrz',
  '年',
  '月',
  '日',
  '년',
  '월',
  '일',
]);

/** The month from 1, or 0 for a word that may be passed over, or NaN. */
function monthOf(word: string): number {
  if (FILLERS.has(word)) return word === 'mrz' ? 3 : 0;
  const fits = (forms: string[]): boolean => word.length >= 3 && forms.some((form) => form.startsWith(word));
  for (const locales of ['en', OTHER_LANGUAGES]) {
    const months = namesOf('month', locales).flatMap((forms, i) => (fits(forms) ? i + 1 : []));
    if (months.length === 1) return months[0];
    if (namesOf('weekday', locales).some(fits)) return 0;
  }
  return Number.NaN;
}

function yearOf(digits: string): number {
  if (digits.length === 2) return Number(digits) + (Number(digits) <= LAST_SHORT_YEAR ? 2000 : 1900);
  return digits.length === 4 ? Number(digits) : Number.NaN;
}

function timeOfDate(date: string, order: string | undefined): number {
  const quarter = /^(\d{4})[ -]?q([1-4])$|^q([1-4])[ /-]?(\d{4})$/.exec(date);
  if (quarter) return dateOf(Number(quarter[1] ?? quarter[4]), 3 * Number(quarter[2] ?? quarter[3]) - 2);
  if (/[^\p{L}\d\s.,/'-]/u.test(date)) return Number.NaN;
  const months = (date.match(/\p{L}+/gu) ?? []).map(monthOf).filter((month) => month !== 0);
  const parts = date.match(/\d+/g) ?? [];
  const [a, b, c] = parts;
  if (a === undefined || months.length > 1 || parts.length + months.length > 3) return Number.NaN;
  if (months.length === 1) {
    // "Mar-24" is Excel's month and year; "March 24" lacks a year.
    if (b === undefined)
      return a.length === 4 || /^\p{L}+-\d\d$/u.test(date) ? dateOf(yearOf(a), months[0]) : Number.NaN;
    return a.length === 4 || order === 'ymd'
      ? dateOf(yearOf(a), months[0], Number(b))
      : dateOf(yearOf(b), months[0], Number(a));
  }
  if (b === undefined) return a.length === 4 ? dateOf(Number(a)) : compactDate(a);
  if (c === undefined)
    return a.length === 4 ? dateOf(Number(a), Number(b)) : b.length === 4 ? dateOf(Number(b), Number(a)) : Number.NaN;
  if (a.length === 4 || order === 'ymd') return dateOf(yearOf(a), Number(b), Number(c));
  const [dayFirst, monthFirst] = [dateOf(yearOf(c), Number(b), Number(a)), dateOf(yearOf(c), Number(a), Number(b))];
  if (order === 'dmy' || order === 'mdy') return order === 'dmy' ? dayFirst : monthFirst;
  if (Number.isNaN(dayFirst) || dayFirst === monthFirst) return monthFirst;
  return Number.isNaN(monthFirst) ? dayFirst : Number.NaN;
}

const ISO =
  /^([1-9]\d{3})-(0[1-9]|1[0-2])-([0-3]\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\.(\d{3})\d{0,6})?(?:Z|\+00(?::00)?)?)?$/;

/** The commonest forms, several times sooner than the general way. NaN for any other. */
function timeOfIso(text: string): number {
  const found = ISO.exec(text);
  if (!found) return Number.NaN;
  const [year, month, day] = [+found[1], +found[2], +found[3]];
  const date = day >= 1 && day <= 28 ? Date.UTC(year, month - 1, day) : dateOf(year, month, day);
  if (found[4] === undefined) return date;
  return date + +found[4] * HOUR + +found[5] * MINUTE + +found[6] * 1000 + +(found[7] ?? 0);
}

const MAX_TIME_LENGTH = 100;

/** The Monday of an ISO week, or its numbered day. Week 1 holds 4 January. */
function timeOfWeek(text: string): number {
  const [, year, week, day = '1'] = /^(\d{4})-?W(\d\d)(?:-?([1-7]))?$/i.exec(text) ?? [];
  const fourth = dateOf(Number(year), 1, 4);
  const monday = fourth + (7 * (Number(week) - 1) - ((new Date(fourth).getUTCDay() + 6) % 7)) * DAY;
  const isInYear = new Date(monday + 3 * DAY).getUTCFullYear() === Number(year);
  return isInYear ? monday + (Number(day) - 1) * DAY : Number.NaN;
}

/** Apache's 15/Jan/2023:14:30:00 and git's Sun Jan 15 14:30:00 2023 +0100, with date, clock and zone in order. */
function inUsualOrder(text: string): string {
  return text
    .replace(/^\[?(\d\d?\/[a-z]{3}\/\d{4}):([^\]]*)\]?$/i, '$1 $2')
    .replace(/ (\d\d:\d\d:\d\d) (\d{4}) ([+-]\d{4})$/, ' $2 $1 $3');
}

function timeOfText(text: string, format: string | undefined, version: number): number {
  if (text.length > MAX_TIME_LENGTH) return Number.NaN;
  if (isPattern(format)) {
    const time = timeOfPattern(text, format, version);
    // ISO 8601 always serves, since that is how records are published.
    if (!Number.isNaN(time) || !/^\d{4}-\d\d-\d\d(?:T|$)/.test(text)) return time;
  }
  const iso = timeOfIso(text);
  if (!Number.isNaN(iso)) return iso;
  const number = parseNumber(text);
  if (!Number.isNaN(number)) return timeOfNumber(number, format);
  if (version > 1 && /^\d{4}-?W/i.test(text)) return timeOfWeek(text);
  const { date, clock } = splitClock(
    unaccented((version > 1 ? inUsualOrder(text) : text).normalize('NFKC'))
      .normalize()
      .replace(/^(\d{8})t(\d\d)(\d\d)(\d\d)?/, (_, day, h, m, s) => `${day} ${h}:${m}:${s ?? '00'}`),
  );
  return timeOfDate(date.trim(), format) + clock;
}

/**
 * Milliseconds since 1970 in UTC. NaN where the value is no time, or is one that needs a `format` to be read. `version`
 * is the reading's: a job reads its times to the end as it began to.
 */
export function parseTime(value: unknown, format?: string, version = 2): number {
  let time = Number.NaN;
  if (value instanceof Date) time = value.getTime();
  else if (['string', 'number', 'bigint'].includes(typeof value))
    time = timeOfText(String(value).trim(), format, version);
  return time >= EARLIEST && time <= LATEST ? Math.round(time) : Number.NaN;
}
