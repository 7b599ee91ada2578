// Dates that a column, or a pattern, must settle.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTime } from '#shared/corpus/schema/time';
import { readObjects, refusal, TEXT } from './support.js';

const timesOf = async (values, dateFormat = undefined) => {
  const records = values.map((time) => ({ text: 'oats', time }));
  return (await readObjects(records, { needs: TEXT, language: 'none', dateFormat }))
    .column('time')
    .map((time) => time.slice(0, 16));
};

test.each([
  [['202301151430', 202302151430], '2023-01-15T14:30'],
  [['2023011514', '2023021514'], '2023-01-15T14:00'],
  [['20230115143000123'], '2023-01-15T14:30'],
  [['01.2023', '12.2023'], '2023-01-01T00:00'],
  [[1.202, 11.2023], '2020-01-01T00:00'],
  [['2023.02', '2023.10'], '2023-02-01T00:00'],
  [[2023.1, 2023.11], '2023-10-01T00:00'],
  [[2023.5, 2023.1], '2023-07-02T12:00'],
  [[1673793000, 2023011514], '2023-01-15T14:30'],
  [['[15/Jan/2023:14:30:00 +0100]'], '2023-01-15T13:30'],
  [['Sun Jan 15 14:30:00 2023 +0100'], '2023-01-15T13:30'],
  [['2023-W02'], '2023-01-09T00:00'],
  [['2020W537'], '2021-01-03T00:00'],
  [['15/01/23', '28/01/23'], '2023-01-15T00:00'],
])('the column %j starts at %s', async (values, first) => {
  expect((await timesOf(values))[0]).toBe(first);
});

test.each([
  [['23-01-15', '24-02-22'], /year first or last/],
  [['23/01/15', '23/02/28'], /year first or last/],
  [['15012023', '16012023'], /pattern such as ddMMyyyy/],
  [[2023015], /may be a date/],
])('the column %j brings a question', async (values, message) => {
  await expect(timesOf(values)).rejects.toMatchObject(refusal(message));
});

test.each(['dd/MM', 'dd/MM/MM/yyyy', 'dd yyyy', 'iso'])('the pattern %s is refused', async (pattern) => {
  await expect(timesOf(['2023'], pattern)).rejects.toMatchObject(refusal(/--date-format .* has/));
});

test('a week that its year lacks is no time', () => {
  expect(['2023-W53', '2023-W00'].map((week) => parseTime(week))).toEqual([Number.NaN, Number.NaN]);
});

/** The years that two digits can name. */
const minutes = fc
  .integer({ min: Date.UTC(1969, 0) / 6e4, max: Date.UTC(2069, 0) / 6e4 - 1 })
  .map((minute) => 6e4 * minute);
const written = (time, form) =>
  new Date(time).toISOString().replace(/^(\d\d)(\d\d)-(\d\d)-(\d\d)T(\d\d):(\d\d).*/, form);

test.each([
  ['$4/$3/$2 $5:$6', ['dmy', '%d/%m/%y %H:%M', 'dd/MM/yy HH:mm', 'DD/MM/YY HH:MM', 'dd/mm/yy hh:mm']],
  ['$3-$4-$1$2 $5:$6:00', ['mdy', '%m-%d-%Y %T', 'MM-DD-YYYY HH:MM:SS']],
  ['$2.$3.$4 $5:$6', ['ymd', 'yy.MM.dd HH:mm']],
  ['$2$3$4$5$6', ['%y%m%d%H%M', 'YYMMDDHHMM']],
  ['$1$2/$3/$4T$5:$6', [undefined, 'YYYY/MM/DDTHH:mm', "yyyy/MM/dd'T'HH:mm"]],
])('any time written as %s is read alike by %j', (form, formats) => {
  const property = fc.property(minutes, (time) => {
    expect(formats.map((format) => parseTime(written(time, form), format))).toEqual(formats.map(() => time));
  });
  fc.assert(property, { seed: 1, numRuns: 100, examples: [[Date.UTC(2065, 1, 1)]] });
});

test.each([
  '$1$2$3$4$5$6',
  '$1$2$3$4$5',
  '$1$2$3$4',
  '$3.$1$2',
  '$1$2.$3',
  '$2-$3-$4',
  '$2/$3/$4',
  '$4/$3/$2',
  '$4$3$1$2',
])('a column written as %s is in its own years, or brings a question', async (form) => {
  const column = fc.tuple(
    minutes.filter((time) => time < Date.UTC(2066, 0)),
    fc.array(fc.nat(700), { minLength: 20, maxLength: 30 }),
  );
  const property = fc.asyncProperty(column, async ([start, days]) => {
    const times = days.map((day) => start + 864e5 * day);
    const years = await timesOf(times.map((time) => written(time, form))).catch((error) => error);
    if (Array.isArray(years))
      expect(years.map((time) => time.slice(0, 4))).toEqual(times.map((time) => written(time, '$1$2')));
    else expect(years).toMatchObject(refusal(/--date-format/));
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a reading of version 1 keeps its rules', () => {
  expect(new Date(parseTime('01/02/65', '%d/%m/%y', 1)).getUTCFullYear()).toBe(1965);
  expect(parseTime('2023-W02', undefined, 1)).toBeNaN();
});

test.each([
  ['14:30', '09:00'],
  ['1930', '900'],
  ['12.5', '30'],
])('a column called time that holds %s gives way to the date', async (...times) => {
  const records = times.map((time) => ({ text: 'oats', time, date: '2024-03-01' }));
  expect((await readObjects(records)).column('time')).toEqual(times.map(() => '2024-03-01T00:00:00.000Z'));
});

test('a day with no month is not the month, and pandas may write each part with .0', async () => {
  const records = ['3.0', '', 'NA'].map((month) => ({ text: 'oats', year: '2024.0', month, day: '7.0' }));
  const days = (await readObjects(records)).column('time').map((time) => time.slice(0, 10));
  expect(days).toEqual(['2024-03-07', '2024-01-01', '2024-01-01']);
});
