// Data and figures for the tests and the benchmark of the special classifiers.
import { Random } from '#shared/math/random';

/** Bags of ten unit Gaussians in four dimensions. Every other bag holds one to four that are shifted by 1.5. */
export function plantedBags(bags, seed) {
  const random = new Random(seed);
  return Array.from({ length: bags }, (_, bag) => {
    const positives = bag % 2 ? 1 + random.below(4) : 0;
    return Array.from({ length: 10 }, (_, i) => {
      const [a, b, c, d] = [0, 1, 2, 3].map(() => random.normal() + (i < positives ? 1.5 : 0));
      return { id: `${bag}.${i}`, bag: `bag ${bag}`, a, b, c, d, label: String(bag % 2), isPositive: i < positives };
    });
  }).flat();
}

/** A share of the labels is drawn again, uniformly, and so sometimes stays the same. */
export function redraw(records, share, seed) {
  const random = new Random(seed, 1);
  const labels = [...new Set(records.map(({ label }) => label))];
  const chosen = new Set(random.shuffle([...records.keys()]).slice(0, Math.round(share * records.length)));
  return records.map((record, i) =>
    chosen.has(i) ? { ...record, label: labels[random.below(labels.length)] } : record,
  );
}

/** The share of (true, false) pairs in which the true one has the higher value; ties count half. */
export function areaUnderCurve(values, truths) {
  const [high, low] = [true, false].map((wanted) => values.filter((_, i) => truths[i] === wanted));
  let wins = 0;
  for (const a of high) for (const b of low) wins += (1 + Math.sign(a - b)) / 2;
  return wins / (high.length * low.length);
}
