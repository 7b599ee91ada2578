import { Random } from '#shared/math/random';
import { wordOf } from './planted';

/** A table sorted by class: two telling numbers, one of them often missing, a telling category, and noise. */
export function labelledTable(labels, count = 1200, seed = 1) {
  const random = new Random(seed);
  const rounded = (value) => Math.round(value * 1000) / 1000;
  return Array.from({ length: count }, (_, i) => {
    const c = Math.floor((i * labels.length) / count);
    const angle = (2 * Math.PI * c) / labels.length;
    return {
      id: `row ${i}`,
      east: rounded(2 * Math.cos(angle) + random.normal()),
      north: random.uniform() < 0.1 ? null : rounded(2 * Math.sin(angle) + random.normal()),
      colour: ['red', 'green', 'blue'][random.uniform() < 0.5 ? c % 3 : random.below(3)],
      noise: rounded(random.normal()),
      label: labels[c],
    };
  });
}

/** Texts sorted by class, in which a third of the words come from the class's own thirty. */
export function labelledTexts(labels, count = 900, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, i) => {
    const c = Math.floor((i * labels.length) / count);
    const word = () => wordOf(random.below(3) === 0 ? 30 * c + random.below(30) : random.below(200));
    return { id: `text ${i}`, text: Array.from({ length: 24 }, word).join(' '), label: labels[c] };
  });
}
