// Short synthetic documents whose dates, words, authors and subjects all move on as a stream ages.
import { Random } from '#shared/math/random';

const YEARS = 10;
/** Of each: how many are in use at one time, and how many there are over the stream's whole life. */
const SUBJECTS = { active: 16, all: 56 };
const RARE_WORDS = { active: 5000, all: 200_000 };
const AUTHORS = { active: 2000, all: 200_000 };
const [SUBJECT_WORDS, RARE_SHARE] = [400, 0.05];

const spelled = (number) =>
  [...number.toString(26)].map((digit) => String.fromCharCode(97 + Number.parseInt(digit, 26))).join('');
const names = (prefix, length) => Array.from({ length }, (_, i) => `${prefix}${spelled(i)}`);

/** Gives the JSON of a document at an age from 0 to 1. */
export function agingStream(seed) {
  const random = new Random(seed);
  const subjects = Array.from({ length: SUBJECTS.all }, (_, k) => names(`q${spelled(26 + k)}x`, SUBJECT_WORDS));
  const rare = names('zq', RARE_WORDS.all);
  const days = Array.from({ length: 365 * YEARS }, (_, day) => new Date(Date.UTC(2015, 0, 1 + day)).toISOString());
  return (age) => {
    const inUse = ({ active, all }) => Math.floor(age * (all - active)) + random.below(active);
    const [main, minor] = [subjects[inUse(SUBJECTS)], subjects[inUse(SUBJECTS)]];
    let text = '';
    for (let left = 16 + random.below(17); left > 0; left--) {
      const [kind, rank] = [random.uniform(), Math.floor(SUBJECT_WORDS * random.uniform() ** 2)];
      text += `${kind < RARE_SHARE ? rare[inUse(RARE_WORDS)] : (kind < 0.8 ? main : minor)[rank]} `;
    }
    return `{"text":"${text}","author":"author ${inUse(AUTHORS)}","time":"${days[Math.floor(age * days.length)]}"}`;
  };
}
