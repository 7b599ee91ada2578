// Documents on planted subjects, each with words of its own.
import { Random } from '#shared/math/random';

export const OLD_SUBJECTS = ['river', 'metal', 'cloud', 'grain', 'horse', 'paint'];
const WORDS = 120;
const letters = (i) => String.fromCharCode(97 + Math.floor(i / 26), 97 + (i % 26));

/** Each draws four fifths of its words from one of `subjects`, and the rest from one of `others`. */
export function documentsOn(subjects, length, seed, { words = 40, others = OLD_SUBJECTS, year = 2020 } = {}) {
  const random = new Random(seed);
  const any = (list) => list[random.below(list.length)];
  return Array.from({ length }, () => {
    const [main, minor] = [any(subjects), any(others)];
    const word = () => (random.uniform() < 0.8 ? main : minor) + letters(Math.floor(WORDS * random.uniform() ** 2));
    const time = `${year}-0${1 + random.below(9)}-1${random.below(10)}`;
    return { text: Array.from({ length: words }, word).join(' '), author: `${main}${random.below(3)}`, time };
  });
}

/** Old subjects, and `subject` in every `nth` document. */
export function withSubject(subject, length, seed, nth = 7) {
  const fresh = documentsOn([subject], length, seed + 1);
  return documentsOn(OLD_SUBJECTS, length, seed).map((usual, i) => (i % nth === 0 ? fresh[i] : usual));
}

/** Nine in ten are one advertisement, with a tenth of its words changed. */
export function withSpam(length, seed) {
  const random = new Random(seed);
  const word = (_, i) => (random.uniform() < 0.1 ? `river${letters(random.below(WORDS))}` : `spam${letters(i)}`);
  return documentsOn(OLD_SUBJECTS, length, seed).map((usual, i) =>
    i % 10 === 0 ? usual : { ...usual, text: Array.from({ length: 30 }, word).join(' ') },
  );
}

/** The subject that all these words are of, or undefined. */
export function subjectOf(words) {
  const subjects = new Set(words.map((word) => word.slice(0, -2)));
  return subjects.size === 1 ? [...subjects][0] : undefined;
}
