import { expect, test } from 'vitest';
import { areAlike, CopyWindow, SIGNATURE_BINS, sign } from '#shared/math/near-copies';
import { Random } from '#shared/math/random';

const random = new Random(1);
const wordsOf = (length) => Array.from({ length }, () => random.uint32());

function signatureOf(words) {
  const signature = new Uint32Array(SIGNATURE_BINS);
  sign(signature, Uint32Array.from(words), 0, words.length);
  return signature;
}

test.each([20, 100, 1000])('sets of %i words are alike as their exact overlap says', (length) => {
  const alike = (jaccard) => {
    const common = Math.round((2 * length * jaccard) / (1 + jaccard));
    const pairs = Array.from({ length: 100 }, () => {
      const shared = wordsOf(common);
      return [0, 1].map(() => signatureOf([...shared, ...wordsOf(length - common)]));
    });
    return pairs.filter(([a, b]) => areAlike(a, b, 0)).length;
  };
  expect([alike(0), alike(0.25), alike(0.75), alike(1)]).toEqual([0, 0, 100, 100]);
});

test('copies add up and fade, and a row that is read again is no copy of itself', () => {
  const [window, text] = [new CopyWindow(), signatureOf(wordsOf(40))];
  const counts = [1, 2, 3, 2, 3, 4].map((name) => Math.round(window.count(text, name)));
  expect(counts).toEqual([1, 2, 3, 2, 3, 4]);
  for (let name = 10; name < 2010; name++) expect(window.count(signatureOf(wordsOf(40)), name)).toBe(1);
  expect(window.count(text, 5000)).toBeCloseTo(1 + 4 / Math.E, 1);
});

test('rows without words are not copies of each other', () => {
  const window = new CopyWindow();
  expect([1, 2, 3].map((name) => window.count(signatureOf([]), name))).toEqual([1, 1, 1]);
});
