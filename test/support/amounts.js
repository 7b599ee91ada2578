// Planted data for `unigram` and `gp-regression`.
import { Random } from '#shared/math/random';
import { wordOf } from './planted';

export const zipf = (words) => Array.from({ length: words }, (_, w) => 1 / (w + 2));

/** From Pólya's urn, which is the model itself: a word is fresh with the chance A/(A + n), and else a repeat. */
export function burstyDocuments(count, seed, { total = 30, words = 150, tokens = 40, first = 0 } = {}) {
  const [random, shares] = [new Random(seed), zipf(words)];
  return Array.from({ length: count }, () => {
    const drawn = [];
    for (let n = 0; n < tokens; n++)
      drawn.push(
        random.uniform() * (total + n) < total ? wordOf(first + random.choose(shares)) : drawn[random.below(n)],
      );
    return { tokens: drawn };
  });
}

export const curve = (x) => 50 + 4 * Math.sin(2 * x) + x;

/** `idle` has no bearing on y. */
export function noisyRows(count, seed, noise = 0.5) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, i) => {
    const [x, idle] = [6 * random.uniform(), random.normal()];
    return { id: `${seed}-${i}`, x, idle, y: curve(x) + noise * random.normal() };
  });
}

/** By counting the arrivals of a unit process. */
export function drawCount(random, rate) {
  let count = 0;
  const wait = () => -Math.log(random.uniform());
  for (let time = wait(); time < rate; time += wait()) count++;
  return count;
}

export const intensity = (x) => Math.exp(1.2 * Math.sin(x));

export function countedRows(count, seed, level = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, i) => {
    const [x, exposure] = [6 * random.uniform(), 0.5 + 3 * random.uniform()];
    return { id: `${seed}-${i}`, x, exposure, count: drawCount(random, level * exposure * intensity(x)) };
  });
}
