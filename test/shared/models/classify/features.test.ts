import { expect, test } from 'vitest';
import { allocateRows } from '#shared/corpus/rows';
import { weighClasses } from '#shared/models/classify/classes';
import { encode, fitEncoder, growEncoder, nameFeatures } from '#shared/models/classify/features';
import { expectClose } from '../../../support/matrices';
import { tableRows } from '../gp/loop.js';

const table = (...rows) => tableRows(rows.map((features) => [features, 0]));
const fitWhole = (sample, lexicon) => fitEncoder({ sample, rows: sample.count }, lexicon);

test('numbers are standardised, categories and gaps get indicators, and constants are left out', () => {
  const fields = [
    { name: 'age', kind: 'number' },
    { name: 'town', kind: 'category', categories: ['Ayr', 'Bath', 'never seen'] },
    { name: 'constant', kind: 'number' },
  ];
  const lexicon = { terms: [], fields };
  const encoder = fitWhole(table([10, 0, 0.1], [30, 1, 0.1], [Number.NaN, 1, 0.1]), lexicon);
  expect(nameFeatures(encoder, lexicon)).toEqual(['age', 'age is missing', 'town = Ayr', 'town = Bath']);
  const encoded = encode(encoder, table([40, 1, 5], [Number.NaN, -1, 5], [20, Number.NaN, Number.NaN], [1e308, 9, 0]));
  expectClose(encoded, [2, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 100, 0, 0, 0], 1e-12);
});

test('a column that is constant only in a sample of the rows is kept', () => {
  const lexicon = { terms: [], fields: [{ name: 'rare flag', kind: 'number' }] };
  const encoder = fitEncoder({ sample: table([0], [0]), rows: 1000 }, lexicon);
  expect([...encode(encoder, table([0], [1]))]).toEqual([0, 1]);
});

test('only the commonest categories of a column become features', () => {
  const categories = Array.from({ length: 500 }, (_, c) => `c${c}`);
  const lexicon = { terms: [], fields: [{ name: 'code', kind: 'category', categories }] };
  const names = nameFeatures(fitWhole(table(...categories.map((_, c) => [c]), [499]), lexicon), lexicon);
  expect(names).toHaveLength(100);
  expect(names).toContain('code = c499');
});

test('words are TF-IDF of unit length, and a later term counts as rare', () => {
  const text = (offsets, terms, counts) => ({
    ...allocateRows(offsets.length - 1, 0, 0, 0),
    termOffsets: Uint32Array.from(offsets),
    terms: Uint32Array.from(terms),
    counts: Float32Array.from(counts),
  });
  const encoder = fitWhole(text([0, 2, 3], [0, 1, 0], [1, 1, 4]), { terms: ['a', 'b'], fields: [] });
  expect(growEncoder(encoder, { terms: ['a', 'b', 'c'] }, [])).toEqual([2]);
  const wanted = [1 + Math.log(3), 1 + Math.log(3 / 2), 1 + Math.log(3)];
  const { values } = encode(encoder, text([0, 0, 3], [0, 1, 2], [3, 1, 1]));
  expectClose(
    values,
    wanted.map((value) => value / Math.hypot(...wanted)),
    1e-6,
  );
});

test('class weights may name any label, and nonsense is refused', () => {
  const [labels, counts] = [['a,b', '>=50K', 'x'], Float64Array.of(10, 30, 0)];
  expect([...weighClasses('a,b=2,>=50K=0.5', labels, counts)]).toEqual([2, 0.5, 1]);
  expect([...weighClasses('balanced', labels, counts)]).toEqual([2, 2 / 3, 1]);
  for (const bad of ['x', 'x=0', 'x=-1', 'x=2,y', 'x=1e999']) {
    expect(() => weighClasses(bad, labels, counts)).toThrow(/--class-weights/);
  }
});
