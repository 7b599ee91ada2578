import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { parseTime } from '#shared/corpus/schema/time';
import { read, readObjects, refusal, scratchFiles, times } from './support.js';

// Nothing below may depend on the machine's zone, so it is not left at UTC.
process.env.TZ = 'America/St_Johns';

const { file } = scratchFiles();
const dated = (list, settings = {}) =>
  readObjects(
    list.map((time) => ({ text: 'oats', time })),
    settings,
  );
const days = ({ column }) => column('time').map((time) => time?.slice(0, 10));

test.each([
  [
    '2024-03-05T14:30:00Z',
    [
      '2024-03-05T14:30',
      '2024-03-05 14:30:00',
      '2024-03-05T20:00:00+05:30',
      '2024-03-05 09:30:00-05',
      '20240305T143000Z',
    ],
  ],
  [
    '2024-03-05T14:30:00Z',
    [
      'Tue, 05 Mar 2024 09:30:00 -0500',
      '5 Mar 24 09:30 EST',
      'Tue Mar 05 14:30:00 +0000 2024',
      'Tue Mar 05 2024 15:30:00 GMT+0100 (CET)',
    ],
  ],
  [
    '2024-03-05T14:30:00Z',
    [
      1709649000,
      '1709649000000',
      1709649000000000n,
      '1709649000000000000',
      20240305143000,
      'March 5, 2024 at 2:30 p.m.',
    ],
  ],
  [
    '2024-03-05',
    [
      '2024/3/5',
      '2024.03.05',
      20240305,
      '5th of March 2024',
      '05-Mar-24',
      '5. März 2024',
      '5 de marzo de 2024',
      'mardi 5 mars 2024',
      '2024年3月5日',
    ],
  ],
  ['2024-03-01', ['2024-03', '03/2024', 'March 2024', 'Mar-24', 202403]],
  ['2024-01-01', [2024, '2024', '2024.0', '2024Q1']],
  ['2024-07-02', [2024.5]],
  ['2024-03-31', ['31/03/2024', '3/31/24', '31.3.2024']],
  ['1946-01-01', [-757382400, -757382400000]],
])('%s is read from %o', (iso, forms) => {
  expect(forms.map((form) => parseTime(form))).toEqual(forms.map(() => Date.parse(iso)));
});

test.each([
  '',
  'soon',
  '2023-02-29',
  '2024-13-01',
  '2024-03-05T25:00',
  '01/02/2024',
  'March 24',
  '14:30',
  '2024-03-05 14:30 IST',
  45356,
  1e30,
  true,
  {},
])('%o is not a time', (value) => expect(parseTime(value)).toBeNaN());

test.each([
  ['01/02/2024', 'dmy'],
  ['02/01/2024', 'mdy'],
  ['24/02/01', 'ymd'],
  ['01|02|2024', '%d|%m|%Y'],
  ['01022024', 'DDMMYYYY'],
  ['2024-02-01T00:00:00.000Z', 'dd.MM.yyyy'],
  [45323, 'excel'],
])('%s is 1 February 2024 as %s', (value, format) => expect(parseTime(value, format)).toBe(Date.UTC(2024, 1, 1)));

test('what Luxon writes, in any zone, is read back', () => {
  const property = fc.property(
    fc.integer({ min: -5e9, max: 5e9 }),
    fc.integer({ min: -48, max: 56 }),
    (seconds, quarters) => {
      const time = DateTime.fromSeconds(seconds, { zone: 'utc' }).toUTC(15 * quarters);
      for (const text of [time.toISO(), time.toRFC2822(), time.toHTTP(), time.toSQL()])
        expect(parseTime(text)).toBe(1000 * seconds);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('one telling date decides the order for its column', async () => {
  expect(days(await dated(['01/02/2024', '13/02/2024']))).toEqual(['2024-02-01', '2024-02-13']);
  expect(days(await dated(['01/02/2024', '02/13/2024']))).toEqual(['2024-01-02', '2024-02-13']);
});

test('even the last row of a long file decides it', async () => {
  const { batch, notes } = await read(
    file('a.csv', `date,text\n${'01/02/2024,oats\n'.repeat(20_000)}13/02/2024,rye\n`),
  );
  expect(batch.times[0]).toBe(Date.UTC(2024, 1, 1));
  expect(notes).toMatch(/day, month, year/);
});

test('an undecided or mixed column asks for --date-format', async () => {
  await expect(read(file('a.csv', 'date,text\n01/02/2024,oats\n'))).rejects.toMatchObject(
    refusal(/"01\/02\/2024".*--date-format dmy/),
  );
  await expect(dated(['13/02/2024', '02/13/2024'])).rejects.toMatchObject(refusal(/different orders/));
  await expect(dated([45323])).rejects.toMatchObject(refusal(/--date-format .*excel/));
  expect(days(await dated(['01/02/2024'], { dateFormat: 'mdy' }))).toEqual(['2024-01-02']);
});

test('a rare date in the other order is rejected, not swapped', async () => {
  const { rejects } = await dated([...times(20, () => '13/02/2024'), '02/13/2024']);
  expect(rejects).toMatchObject([{ position: 21, reason: 'bad-time' }]);
});

test("scoring follows training's order, unless its own dates show another", async () => {
  const settings = { purpose: 'score', saved: (await dated(['13/02/2024'])).reading };
  expect(days(await dated(['01/02/2024'], settings))).toEqual(['2024-02-01']);
  expect(days(await dated(['01/02/2024', '02/13/2024'], settings))).toEqual(['2024-01-02', '2024-02-13']);
});

test('epoch times near 1970 follow their column', async () => {
  expect(days(await dated([1709649000000, 0, 86_400_000, -757382400000]))).toEqual([
    '2024-03-05',
    '1970-01-01',
    '1970-01-02',
    '1946-01-01',
  ]);
});

test('a year and a month in columns of their own are one time', async () => {
  expect(days(await read(file('a.csv', 'Year,Month,text\n2020,3,oats\n2021,May,rye\n')))).toEqual([
    '2020-03-01',
    '2021-05-01',
  ]);
});
