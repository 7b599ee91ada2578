import { writeFileSync } from 'node:fs';
import { Random } from '#shared/math/random';
import { normalised, softmax } from '#shared/math/shares';

/** A word of letters alone, which no stop list holds. */
export function wordOf(index) {
  return `zq${[...index.toString(26)].map((digit) => String.fromCharCode(97 + Number.parseInt(digit, 26))).join('')}`;
}

/** Gamma(shape, 1) for shape < 1, by Jöhnk's method. */
function smallGamma(random, shape) {
  for (;;) {
    const [x, y] = [random.uniform() ** (1 / shape), random.uniform() ** (1 / (1 - shape))];
    if (x + y <= 1) return (-Math.log(random.uniform()) * x) / (x + y);
  }
}

function sampler(random, shares) {
  let total = 0;
  const cumulative = shares.map((share) => {
    total += share;
    return total;
  });
  return () => {
    const target = random.uniform() * total;
    let [low, high] = [0, shares.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < target) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}

/** Documents drawn from DAPPER itself, in time order from the year 2000, and the truth behind them. */
export function plantedCorpus(settings = {}) {
  const { seed = 1, documents = 1200, tokens = 40, topics = 5, words = 300, personas = 3 } = settings;
  const { years = 8, authors = 30, drift = 0.05, loyalty = 0.9 } = settings;
  const random = new Random(seed);
  const list = (length, make) => Array.from({ length }, (_, i) => make(i));
  const topicWords = list(topics, () => normalised(list(words, () => smallGamma(random, 0.05))));
  const drawWord = topicWords.map((shares) => sampler(random, shares));
  const paths = list(personas, () => {
    let logits = list(topics, () => random.normal());
    return list(years, (year) => {
      if (year > 0) logits = logits.map((logit) => logit + Math.sqrt(drift) * random.normal());
      return logits;
    });
  });
  const records = list(documents, (d) => {
    const [year, author] = [Math.floor((d * years) / documents), random.below(authors)];
    const persona = random.uniform() < loyalty ? author % personas : random.below(personas);
    const drawTopic = sampler(
      random,
      softmax(Float64Array.from(paths[persona][year], (logit) => logit + random.normal())),
    );
    const text = list(tokens, () => wordOf(drawWord[drawTopic()]())).join(' ');
    return { id: `d${d}`, author: `author ${author}`, time: `${2000 + year}-01-01`, text };
  });
  return { records, topicWords, paths };
}

export const GROUP_WORDS = 30;

/** The subject of one of `manySubjects`' words. */
export function groupOfWord(word) {
  const digits = [...word.slice(2)].map((letter) => (letter.charCodeAt(0) - 97).toString(26));
  return Math.floor(Number.parseInt(digits.join(''), 26) / GROUP_WORDS);
}

/** Each subject has words of its own. A document has 40 words of one subject, and then 15 of another. */
export function manySubjects(subjects, documents) {
  const random = new Random(subjects);
  const wordsOf = (subject, length) =>
    Array.from({ length }, () => wordOf(GROUP_WORDS * subject + random.below(GROUP_WORDS)));
  return Array.from({ length: documents }, (_, d) => ({
    id: `d${d}`,
    author: `author ${d % 37}`,
    time: `${2000 + (d % 7)}-01-01`,
    tokens: [...wordsOf(d % subjects, 40), ...wordsOf(random.below(subjects), 15)],
  }));
}

export function writeLines(path, records) {
  writeFileSync(
    path,
    records.map((record) => `${typeof record === 'string' ? record : JSON.stringify(record)}\n`).join(''),
  );
  return path;
}
