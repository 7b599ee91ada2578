// A seeded corpus of CaringBridge's shape, as raw-text JSON Lines in time order, with planted topics and personas.
// A billion words make 9 million documents by 200,000 authors; fewer words make fewer of both.
// node test/bench/synthetic-corpus.js WORDS [--out FILE] [--truth FILE] [--seed N]
import { createWriteStream, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { ENGLISH_STOP_WORDS } from '#shared/corpus/text/english';
import { Random } from '#shared/math/random';

export const SHAPE = { terms: 50_000, topics: 100, personas: 50, weeks: 52 };
const [DOCUMENTS_A_WORD, AUTHORS_A_WORD] = [9e6 / 1e9, 2e5 / 1e9];
const [FIRST_DAY, HOUR, WEEK] = [Date.UTC(2015, 5, 1), 3_600_000, 7 * 86_400_000];

/** A term's share is proportional to 1 / (rank + ZIPF_OFFSET), as in prose without its stop words. */
const ZIPF_OFFSET = 32;
/** The share of an author's documents that their own persona writes. */
const LOYALTY = 0.9;
/** A persona's favourite topics, and the share of its topics that are not among them. */
const [FAVOURITES, STRAY_TOPICS] = [6, 0.1];
/** A document draws four topics, which take this many of its 64 parts. Each other part has any topic at all. */
const [PARTS, PART_SIZES] = [64, [24, 16, 10, 8]];
const [CASE_BIT, FULL_STOP] = [32, Buffer.from('. ').readUInt16BE()];
const [SHORTEST, LONGEST, SENTENCE] = [10, 2000, 16];

/** A term and the space after it are written as three 32-bit words. */
const TERM_BYTES = 12;
const ONSETS = 'b c d f g h j k l m n p r s t v w z br ch dr fl gr pl sh st tr'.split(' ');
const VOWELS = 'a e i o u a e i o ai ea ou'.split(' ');
const CODAS = ['', '', 'n', 'r', 's', 'l', 't', 'm'];

/** Commonest first. Rarer terms are longer. */
function inventTerms(random) {
  const pick = (items) => items[random.below(items.length)];
  const [terms, stopWords] = [new Set(), new Set(ENGLISH_STOP_WORDS)];
  while (terms.size < SHAPE.terms) {
    const syllables = random.uniform() < terms.size / (terms.size + 5000) ? 3 : 2;
    const term = Array.from({ length: syllables }, () => pick(ONSETS) + pick(VOWELS)).join('') + pick(CODAS);
    if (term.length < TERM_BYTES && !stopWords.has(term)) terms.add(term);
  }
  return [...terms];
}

/** Evenly spaced quantiles of the weights, so that one random index draws from them. */
function quantiles(weights, length) {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let [index, sum] = [0, weights[0]];
  return new Uint16Array(length).map((_, i) => {
    while (sum < ((i + 0.5) / length) * total) sum += weights[++index];
    return index;
  });
}

/** [weeks][topics]: the log weight of each favourite moves along a line over the year. */
function inventPersona(random, persona) {
  // Every topic is the first favourite, or the second, of one persona.
  const favourites = new Set([2 * persona, 2 * persona + 1]);
  while (favourites.size < FAVOURITES) favourites.add(random.below(SHAPE.topics));
  const lines = [...favourites].map((topic) => ({ topic, level: 0.3 * random.normal(), slope: 1.5 * random.normal() }));
  return Array.from({ length: SHAPE.weeks }, (_, week) => {
    const weights = lines.map(({ level, slope }) => Math.exp(level + slope * (week / (SHAPE.weeks - 1) - 0.5)));
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    const shares = new Array(SHAPE.topics).fill(STRAY_TOPICS / SHAPE.topics);
    for (const [i, { topic }] of lines.entries()) shares[topic] += ((1 - STRAY_TOPICS) * weights[i]) / total;
    return shares;
  });
}

/**
 * Returns a function that writes a document's words and gives their end. A rank is drawn from Zipf's law. The first
 * `topics` ranks belong to no topic; each later run of as many has one term of every topic, and the word's is taken.
 */
function textWriter(terms) {
  const spelled = Buffer.from(terms.map((term) => term.padEnd(TERM_BYTES)).join(''));
  const spelling = new Int32Array(spelled.buffer, spelled.byteOffset, spelled.length / 4);
  const lengths = Uint8Array.from(terms, (term) => term.length + 1);
  const ranks = quantiles(
    terms.map((_, rank) => 1 / (rank + ZIPF_OFFSET)),
    2 ** 16,
  );
  const runs = ranks.map((rank) => (rank < SHAPE.topics ? rank : rank - (rank % SHAPE.topics)));
  const { topics } = SHAPE;
  return (view, start, count, topicOfPart, seed) => {
    let at = start | 0;
    let bits = seed | 1;
    // Branches on random bits would take most of the time, so there are none.
    for (let word = 0; word < count; word++) {
      // Marsaglia's xorshift.
      bits ^= bits << 13;
      bits ^= bits >>> 17;
      bits ^= bits << 5;
      const run = runs[bits & 0xffff];
      const term = run + (topicOfPart[bits >>> 26] & ((topics - 1 - run) >> 31));
      const place = word & (SENTENCE - 1);
      view.setInt32(at, spelling[3 * term] ^ (((place - 1) >> 31) & CASE_BIT), true);
      view.setInt32(at + 4, spelling[3 * term + 1], true);
      view.setInt32(at + 8, spelling[3 * term + 2], true);
      at = (at + lengths[term]) | 0;
      if (place === SENTENCE - 1 || word === count - 1) view.setUint16(at++ - 1, FULL_STOP);
    }
    return at - 1;
  };
}

const BLOCK_BYTES = 2 ** 20;
const DRAWS = 1024;

/**
 * `blocks()` yields the file, which has about `words` words. `truth` holds `personaOfAuthor` by name, `topicOfTerm` (−1
 * for a term of no topic) and `topicShares`, by persona, week and topic.
 */
export function syntheticCorpus({ words, seed = 1 }) {
  const random = new Random(seed);
  const terms = inventTerms(random);
  const topicShares = Array.from({ length: SHAPE.personas }, (_, persona) => inventPersona(random, persona));
  const documents = Math.max(1, Math.round(words * DOCUMENTS_A_WORD));
  const authors = Math.max(SHAPE.personas, Math.round(words * AUTHORS_A_WORD));
  const personas = random.shuffle(Array.from({ length: authors }, (_, author) => author % SHAPE.personas));
  const nameOf = (author) => `author-${author}`;

  function* blocks() {
    const random = new Random(seed, 1);
    const writeText = textWriter(terms);
    const topicOfPart = new Int32Array(PARTS);
    const timeOf = (document) => FIRST_DAY + Math.floor(((document / documents) * SHAPE.weeks * WEEK) / HOUR) * HOUR;
    let [week, draws, dated, date] = [-1, [], 0, ''];
    for (let document = 0; document < documents; ) {
      const block = Buffer.allocUnsafeSlow(BLOCK_BYTES + (LONGEST + 100) * (TERM_BYTES + 1));
      const view = new DataView(block.buffer);
      let at = 0;
      for (; at < BLOCK_BYTES && document < documents; document++) {
        const time = timeOf(document);
        if (time >= FIRST_DAY + (week + 1) * WEEK) {
          week = Math.floor((time - FIRST_DAY) / WEEK);
          draws = topicShares.map((weeks) => quantiles(weeks[week], DRAWS));
        }
        // A few authors write hundreds of documents, and the quietest about half the mean.
        const author = Math.floor(authors * random.uniform() ** 1.7);
        const persona = random.uniform() < LOYALTY ? personas[author] : random.below(SHAPE.personas);
        let filled = 0;
        for (const size of PART_SIZES) {
          const topic = draws[persona][random.below(DRAWS)];
          for (const end = filled + size; filled < end; filled++) topicOfPart[filled] = topic;
        }
        while (filled < PARTS) topicOfPart[filled++] = random.below(SHAPE.topics);
        // Log-normal, with the mean that gives `words` in all.
        const length = Math.round((words / documents) * Math.exp(0.6 * random.normal() - 0.18));
        if (time !== dated) [dated, date] = [time, `${new Date(time).toISOString().slice(0, 19)}Z`];
        at += block.latin1Write(`{"id":"${document}","author":"${nameOf(author)}","time":"${date}","text":"`, at);
        at = writeText(view, at, Math.min(Math.max(length, SHORTEST), LONGEST), topicOfPart, random.uint32());
        at += block.latin1Write('"}\n', at);
      }
      yield block.subarray(0, at);
    }
  }

  const truth = {
    personaOfAuthor: Object.fromEntries(personas.map((persona, author) => [nameOf(author), persona])),
    topicOfTerm: Object.fromEntries(terms.map((term, rank) => [term, rank < SHAPE.topics ? -1 : rank % SHAPE.topics])),
    topicShares,
  };
  return { documents, authors, truth, blocks };
}

/** Writes the corpus to a file, and returns it. */
export async function writeSyntheticCorpus(path, settings) {
  const corpus = syntheticCorpus(settings);
  await pipeline(corpus.blocks(), createWriteStream(path));
  return corpus;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const text = { type: 'string' };
  const { values, positionals } = parseArgs({
    options: { out: text, truth: text, seed: text },
    allowPositionals: true,
  });
  const settings = { words: Number(positionals[0]), seed: Number(values.seed ?? 1) };
  if (!(settings.words > 0)) throw new Error('Give the number of words, such as 1e8.');
  const corpus = syntheticCorpus(settings);
  if (values.truth) writeFileSync(values.truth, JSON.stringify(corpus.truth));
  await pipeline(corpus.blocks(), values.out ? createWriteStream(values.out) : process.stdout);
}
