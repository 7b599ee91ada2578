import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteReader } from '#shared/corpus/bytes/byte-reader';
import { decodeText } from '#shared/corpus/bytes/encoding';
import { DelimitedRows, delimitedEnd } from '#shared/corpus/formats/delimited';
import { readDecimal } from '#shared/corpus/table/decimal';
import { read, refusal, scratchFiles, TABLE } from './support.js';

const { file } = scratchFiles();
const DIALECT = { header: [], delimiter: ',', quotes: true, escapes: false, decimal: 'point' };
const textOf = (units, maxLength = 8) => fc.string({ unit: fc.constantFrom(...units), maxLength });

function split(text) {
  const rows = new DelimitedRows(Buffer.from(text), DIALECT);
  const found = [];
  while (rows.next()) found.push({ cells: rows.texts(), end: rows.end });
  return found;
}

test('cells are those that csv-parse finds', () => {
  const cell = textOf(['a', 'é', ',', '"', '\n', '\r\n', '\\', ' ']).map((text) => text.trim());
  const table = fc.array(fc.array(cell, { minLength: 3, maxLength: 3 }), { minLength: 1 });
  const property = fc.property(table, fc.boolean(), fc.constantFrom('unix', 'windows'), (rows, quoted, end) => {
    const text = stringify(rows, { quoted, record_delimiter: end, quoted_match: /\n/ });
    expect(split(text).map(({ cells }) => cells)).toEqual(parse(text));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('cutting anywhere changes no row, even of broken CSV', () => {
  const property = fc.property(textOf(['a', ',', '"', '"', '\n', '\\'], 40), fc.nat(40), (text, size) => {
    const [window, recordEnd] = [Buffer.from(text.slice(0, size)), delimitedEnd(DIALECT)];
    let cut = 0;
    for (let end = 0; end >= 0; end = cut < window.length ? recordEnd(window, cut, false) : -1) cut = end;
    const cellsOf = (part) => split(part).map(({ cells }) => cells);
    expect([...cellsOf(text.slice(0, cut)), ...cellsOf(text.slice(cut))]).toEqual(cellsOf(text));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('text does not depend on how its bytes arrive', async () => {
  const bytes = Buffer.from(`\ufeff${'x'.repeat(70_000)}a\r\nb\r\rc😀\r\r\nd\r`, 'utf16le');
  async function* dribble() {
    yield bytes.subarray(0, 140_000);
    for (const byte of bytes.subarray(140_000)) yield Buffer.of(byte);
  }
  const text = await decodeText(new ByteReader(dribble()), 'test', undefined);
  expect((await text.peek(1e6)).subarray(70_000).toString()).toBe('a\r\nb\n\nc😀\r\r\nd\n');
});

test('numbers read from bytes equal Number, to the last bit', () => {
  const quick = (text) => readDecimal(Buffer.from(text), 0, text.length, 46);
  let answered = 0;
  for (let i = 1; i <= 20_000; i++) {
    const value = Math.sin(i) * 10 ** ((i % 7) - 2);
    for (const text of [String(value), value.toExponential(18), value.toFixed(i % 9)]) {
      if (Number.isNaN(quick(text))) continue;
      answered++;
      if (!Object.is(quick(text), Number(text))) expect.fail(`${text} was read as ${quick(text)}`);
    }
  }
  expect(answered).toBeGreaterThan(55_000);
  const property = fc.property(
    textOf([...'0159.e-+']),
    (text) => Number.isNaN(quick(text)) || (text !== '' && quick(text) === Number(text)),
  );
  fc.assert(property, { seed: 1, numRuns: 5000 });
  // Exactly half-way between two doubles, so left to the slow way.
  expect(quick('9007199254740993')).toBeNaN();
});

test.each([
  [';', ['1,5', '1.234,5', '1.234', '1 234,5', '-2,5e3', '3,50 €'], [1.5, 1234.5, 1234, 1234.5, -2500, 3.5]],
  [';', ['1.5', '1.234', "1'234.5"], [1.5, 1.234, 1234.5]],
  [
    ',',
    ['"1,234.5"', '"1,234"', '$12', '12.5%', '(3.5)', '−2', '+4', '1.5-', '５２'],
    [1234.5, 1234, 12, 0.125, -3.5, -2, 4, -1.5, 52],
  ],
  [',', ['"1,5"', '"1,234"'], [1.5, 1.234]],
  [',', ['0x1F', '1.2.3', '10-14', 'NA', '?', ''], ['0x1F', '1.2.3', '10-14', null, null, null]],
])('with %s, %j are read as %j', async (delimiter, cells, values) => {
  const text = ['x', ...cells].map((cell, row) => `${cell}${delimiter}${row ? 'a' : 'label'}\n`).join('');
  expect((await read(file('a.csv', text), { needs: TABLE })).rows.map((row) => row.cells.x)).toEqual(values);
});

test('a number that can be read two ways asks for --decimal', async () => {
  const path = file('a.csv', 'x;label\n7;a\n1,234;b\n');
  await expect(read(path)).rejects.toMatchObject(refusal(/line 3: "1,234" in column "x".*--decimal/));
  expect((await read(path, { decimal: 'comma' })).rows[1].cells.x).toBe(1.234);
  expect((await read(path, { decimal: 'point' })).rows[1].cells.x).toBe(1234);
});

test('a TSV that never quotes keeps its quotation marks', async () => {
  const { column, rejects } = await read(
    file('a.tsv', 'id\ttext\n1\t"Oats, he began\n2\tand rye" grew\n3\t"Barley" too\n'),
  );
  expect(rejects).toEqual([]);
  expect(column('id')).toEqual(['1', '2', '3']);
});

test('columns with one name, or the name __proto__, are all kept', async () => {
  const { rows, notes } = await read(file('a.csv', 'x,x,__proto__,label\n1,2,3,a\n'));
  expect(Object.entries(rows[0].cells)).toEqual([
    ['x', 1],
    ['x 2', 2],
    ['__proto__', 3],
  ]);
  expect(notes).toMatch(/two columns named "x"/);
});
