// Documents drawn from the correlated topic model itself.
import { allocateRows, sliceRows } from '#shared/corpus/rows';
import { Random } from '#shared/math/random';
import { softmax, sum } from '#shared/math/shares';
import { identity, times, transpose } from '../../../../support/matrices';

export const TOPICS = 6;
const OWN_WORDS = 20;
/** A topic draws this share of its tokens from the whole vocabulary. */
const SHARED = 0.1;

/** Logits are loadings times standard normal draws: topics 0 and 1 go together, 2 and 3 avoid each other. */
export const LOADINGS = [
  [1.5, 0, 0, 0, 0, 0],
  [1.2, 0.9, 0, 0, 0, 0],
  [0, 0, 1.5, 0, 0, 0],
  [0, 0, -0.9, 1.2, 0, 0],
  [0, 0, 0, 0, 1.5, 0],
  [0, 0, 0, 0, 0, 1.5],
];

/** The correlations of the centred logits. */
export function plantedCorrelations(loadings = LOADINGS) {
  const centring = identity(TOPICS).map((row) => row.map((x) => x - 1 / TOPICS));
  const covariance = times(centring, loadings, transpose(loadings), centring);
  return covariance.map((row, i) => row.map((x, j) => x / Math.sqrt(covariance[i][i] * covariance[j][j])));
}

/** Topic k owns words 20k … 20k + 19. */
export function correlatedRows(documents, { seed = 1, tokens = 80, loadings = LOADINGS } = {}) {
  const rows = allocateRows(documents, 0, documents * tokens, 0);
  let entries = 0;
  for (let d = 0; d < documents; d++) {
    const random = new Random(seed, d);
    const draws = loadings.map(() => random.normal());
    const shares = softmax(Float64Array.from(loadings, (row) => sum(row.map((x, j) => x * draws[j]))));
    const counts = new Map();
    for (let n = 0; n < tokens; n++) {
      const topic = random.uniform() < SHARED ? random.below(TOPICS) : random.choose(shares);
      const word = topic * OWN_WORDS + random.below(OWN_WORDS);
      counts.set(word, (counts.get(word) ?? 0) + 1);
    }
    for (const [word, count] of counts) [rows.terms[entries], rows.counts[entries++]] = [word, count];
    [rows.termOffsets[d + 1], rows.hashes[d]] = [entries, random.uint32()];
  }
  return sliceRows(rows, 0, rows.count);
}

/** The learned topic that owns each planted one's words. */
export function ownersOf({ model, trained }) {
  const { words } = model.topics(trained);
  return LOADINGS.map((_, k) => {
    const row = [...words.subarray(k * OWN_WORDS * TOPICS, (k * OWN_WORDS + 1) * TOPICS)];
    return row.indexOf(Math.max(...row));
  });
}

/** The exported correlations, in the planted topics' order. */
export function learnedCorrelations(trainer) {
  const owners = ownersOf(trainer);
  const { columns } = trainer.model.tables.correlations(trainer.trained, []);
  return owners.map((a) => owners.map((b) => columns.find(({ name }) => name === `topic_${b}`).values[a]));
}
