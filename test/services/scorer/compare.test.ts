import { describe, expect, test } from 'vitest';
import { Comparison } from '#services/scorer/compare';
import { studentBound } from '#shared/math/group-means';
import { Random } from '#shared/math/random';
import { softmax, sum } from '#shared/math/shares';

const TOPICS = [0, 1, 2, 3, 4];
const list = (length, make) => Array.from({ length }, (_, i) => make(i));

/** Skewed shares, and authors of unequal output who each have a taste. */
function documentsOf(random, count = 1000, authors = 60) {
  const tastes = list(authors, () => TOPICS.map(() => random.normal()));
  return list(count, () => {
    const author = Math.floor(authors * random.uniform() ** 1.5);
    return { author, shares: softmax(Float64Array.from(tastes[author], (taste) => 1.5 * (taste + random.normal()))) };
  });
}

function compare(documents, question = {}) {
  const comparison = new Comparison({ by: 'group', topics: TOPICS, ...question }, { columns: { author: ['author'] } });
  comparison.add({
    groups: documents.map(({ group }) => String(group)),
    authors: documents.map(({ author }) => (author === undefined ? null : `a${author}`)),
    times: documents.map(({ time }) => time ?? Number.NaN),
    shares: Float64Array.from(documents.flatMap(({ shares }) => [...shares])),
    ungrouped: 0,
    empty: 0,
  });
  return comparison.results();
}

function coverage(groups, unit, question = {}) {
  const random = new Random(groups);
  const covered = list(120, () => {
    const ofAuthor = list(60, () => random.below(groups));
    const documents = documentsOf(random).map((each) => ({
      ...each,
      group: unit === 'author' ? ofAuthor[each.author] : random.below(groups),
    }));
    return compare(documents, question)
      .filter(({ tooFew }) => !tooFew)
      .map(({ lower, upper, overall }) => Number(lower <= overall && overall <= upper));
  }).flat();
  return sum(covered) / covered.length;
}

describe('under groups drawn at random', () => {
  test.each([
    [2, 'document'],
    [5, 'document'],
    [2, 'author'],
    [5, 'author'],
  ])('19 in 20 intervals cover the overall share: %i groups, by %s', (groups, unit) => {
    expect(Math.abs(coverage(groups, unit) - 0.95)).toBeLessThan(0.025);
  });

  test("far fewer would, if an author's documents were taken as independent", () => {
    expect(coverage(2, 'author', { independent: true })).toBeLessThan(0.7);
  });
});

test('a planted difference is found, and shares are plain means', () => {
  const documents = documentsOf(new Random(1)).map(({ author, shares }) => {
    const group = author % 2;
    return { author, group, shares: shares.map((share, k) => (group ? 0.75 * share + 0.25 * Number(k === 0) : share)) };
  });
  const [without, planted] = compare(documents);
  expect(without.upper).toBeLessThan(planted.lower);
  const own = documents.filter(({ group }) => group === 1).map(({ shares }) => shares[0]);
  expect(planted).toMatchObject({
    topic: 0,
    group: '1',
    documents: own.length,
    share: expect.closeTo(sum(own) / own.length, 12),
  });
});

test('a lone group of many independent documents gets the textbook interval', () => {
  const documents = documentsOf(new Random(2), 4000).map(({ shares }) => ({ group: 'all', shares }));
  const [{ share, lower, upper }] = compare(documents);
  const error = Math.sqrt(sum(documents.map(({ shares }) => (shares[0] - share) ** 2)) / 3999 / 4000);
  expect((upper - lower) / (2 * 1.96 * error)).toBeCloseTo(1, 2);
  expect([3, 10, 100].map(studentBound)).toEqual([3.18, 2.228, 1.984].map((t) => expect.closeTo(t, 1.5)));
});

test('a group of few documents, or of many by one author, is marked and gets no interval', () => {
  const documents = documentsOf(new Random(3)).map((each, d) => ({
    ...each,
    group: each.author === 0 ? 'one' : d < 6 ? 'few' : 'rest',
  }));
  const none = { tooFew: true, lower: 0, upper: 1 };
  expect(compare(documents).slice(0, 3)).toMatchObject([
    { group: 'few', ...none },
    { group: 'one', ...none },
    { tooFew: false },
  ]);
  const byAuthor = compare(
    documents.map((each) => ({ ...each, group: each.author })),
    { by: 'Author' },
  );
  expect(byAuthor[0]).toMatchObject({ group: '0', tooFew: false });
});

test('each period gives what its documents would alone, in whatever order they come', () => {
  const random = new Random(4);
  const documents = documentsOf(random).map((each) => ({
    ...each,
    group: random.below(2),
    time: Date.UTC(1961 + random.below(18), random.below(12), 9),
  }));
  const wanted = [1960, 1965, 1970, 1975].flatMap((year) => {
    const own = documents.filter(({ time }) => time >= Date.UTC(year) && time < Date.UTC(year + 5));
    return compare(own).map((each) => ({ ...each, time: new Date(Date.UTC(year)).toISOString() }));
  });
  const lines = (shares) =>
    shares
      .map((each) =>
        [each.topic, each.group, each.time, each.documents, each.lower.toFixed(9), each.upper.toFixed(9)].join(),
      )
      .sort();
  for (const order of [documents, documents.toSorted((a, b) => a.time - b.time)])
    expect(lines(compare(order, { periods: 10 }))).toEqual(lines(wanted));
});

test('a column of thousands of values is refused with the reason', () => {
  const documents = documentsOf(new Random(5), 2000).map((each, group) => ({ ...each, group }));
  expect(() => compare(documents)).toThrow(/"group" has over 1000 values.*chance alone/);
});
