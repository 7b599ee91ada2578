// The values of --date-format: named orders and units, and patterns in the manner of strftime, Java, Excel or Moment.
import { createRequire } from 'node:module';
import { InputError } from '../../errors.js';
import { quote } from '../reject.js';

export const DAY_ORDERS = ['dmy', 'mdy', 'ymd'];
const NAMED = [...DAY_ORDERS, 'days', 'seconds', 'milliseconds', 'excel'];

/** As POSIX has it: two digits up to this are a year of the 2000s, and 69 to 99 are in the 1900s. */
export const LAST_SHORT_YEAR = 68;
/** Luxon's own, which patterns had in a reading of version 1. */
const FIRST_LAST_SHORT_YEAR = 60;

export function isPattern(format: string | undefined): format is string {
  return format !== undefined && !NAMED.includes(format);
}

const STRFTIME = new Map(
  'Y yyyy,y yy,m M,d d,e d,H H,I h,M mm,S ss,f u,p a,b MMM,B MMMM,a EEE,A EEEE,j o,z ZZZ'
    .split(',')
    .map((pair) => pair.split(' ') as [string, string]),
);

function plainTokens(format: string): string {
  return format.includes('%')
    ? format.replace(/%(.)|[a-z]+/gi, (whole, code) => STRFTIME.get(code) ?? `'${whole}'`)
    : format.replaceAll('Y', 'y').replaceAll('D', 'd');
}

const outsideQuotes = (pattern: string, change: (part: string) => string): string =>
  pattern.replace(/'[^']*'|[^']+/g, (part) => (part[0] === "'" ? part : change(part)));

/** As in a spreadsheet, M or m is a minute after an hour or before seconds, and elsewhere a month. */
function mendTokens(part: string): string {
  return part
    .replace(/(?<![Mm])(?:M+|m+)(?![Mm])/g, (run, at: number) => {
      const isMinute = /[Hh][:.]?$/.test(part.slice(0, at)) || /^[:.]?[Ss]{2}(?!S)/.test(part.slice(at + run.length));
      return (isMinute && run.length <= 2 ? 'm' : 'M').repeat(run.length);
    })
    .replace(/(?<=m[:.]?)SS(?!S)/, 'ss')
    .replace('A', 'a')
    .replace(/(?<=d)T(?=[Hh])/, "'T'");
}

/** Luxon's tokens. */
function tokensOf(format: string): string {
  if (!format.includes('%')) return outsideQuotes(plainTokens(format.replace('AM/PM', 'a')), mendTokens);
  const whole = format.replaceAll('%F', '%Y-%m-%d').replaceAll('%T', '%H:%M:%S');
  // With nothing between two numbers, only their widths tell where one ends.
  return plainTokens(whole.replace(/(?:%[YymdHIMS]){2,}/g, (run) => run.replace(/%[mdHI]/g, '$&$&')));
}

/** A pattern that lacks a part would take it from today's date. */
export function checkDateFormat(format: string | undefined): void {
  if (!isPattern(format)) return;
  const tokens = tokensOf(format).replace(/'[^']*'/g, '');
  const months = tokens.match(/M+|L+/g)?.length ?? 0;
  let fault: string | undefined;
  if (!/[yk]/.test(tokens)) fault = 'has no year';
  else if (months > 1) fault = 'has the month twice';
  else if (months === 0 && tokens.includes('d')) fault = 'has a day and no month';
  if (fault === undefined) return;
  throw new InputError(
    `--date-format ${quote(format)} ${fault}. Give ${NAMED.join(', ')}, or a pattern such as "dd.MM.yyyy HH:mm".`,
  );
}

let latest = { format: '', tokens: '' };

let luxon: typeof import('luxon') | undefined;

export function timeOfPattern(text: string, format: string, version: number): number {
  luxon ??= createRequire(import.meta.url)('luxon') as typeof import('luxon');
  const { DateTime, Settings } = luxon;
  if (format !== latest.format) latest = { format, tokens: tokensOf(format) };
  Settings.twoDigitCutoffYear = version > 1 ? LAST_SHORT_YEAR : FIRST_LAST_SHORT_YEAR;
  const tokens = version > 1 ? latest.tokens : plainTokens(format);
  // As a number, October 2023 is 2023.1, and January 2020 is 1.202.
  const decimals = version > 1 ? /^[yM]+\.(MM|yyyy)$/.exec(tokens)?.[1].length : undefined;
  const whole = decimals && /^\d+\.\d+$/.test(text) ? Number(text).toFixed(decimals) : text;
  try {
    const own = decimals ? tokens.replace(/^MM\./, 'M.') : tokens;
    return DateTime.fromFormat(whole, own, { zone: 'utc', locale: 'en-US' }).toMillis();
  } catch {
    return Number.NaN; // The pattern contradicts itself, which the caller's message about --date-format covers.
  }
}
