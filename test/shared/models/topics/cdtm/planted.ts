// A corpus with planted drift, and a trainer for it that needs no threads.
import { allocateRows, countTokens, sliceRows } from '#shared/corpus/rows';
import { Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { findModel } from '#shared/models/registry';

export const TOPICS = 3;
export const WORDS_A_TOPIC = 40;
export const year = (number) => Date.UTC(number, 0);

/** A topic's first ten words rise between 2000 and 2020, by e^(2·drift), and its next ten fall. */
export function plantedRates(time, drift) {
  const x = Math.max(-1, Math.min(1, (time - year(2010)) / (year(2020) - year(2010))));
  const weights = Array.from({ length: WORDS_A_TOPIC }, (_, i) => Math.exp(drift * x * (i < 10 ? 1 : i < 20 ? -1 : 0)));
  const total = weights.reduce((a, b) => a + b);
  return weights.map((weight) => weight / total);
}

/** Each document has one topic; topic k owns words 40k … 40k + 39. */
export function plantedRows(times, { drift = 1.5, seed = 1 } = {}) {
  const length = 40;
  const rows = allocateRows(times.length, 0, times.length * length, 0);
  let entries = 0;
  for (const [d, time] of times.entries()) {
    const random = new Random(seed, d);
    const [first, rates, counts] = [random.below(TOPICS) * WORDS_A_TOPIC, plantedRates(time, drift), new Map()];
    for (let n = 0; n < length; n++) {
      const word = first + random.choose(rates);
      counts.set(word, (counts.get(word) ?? 0) + 1);
    }
    for (const [word, count] of counts) [rows.terms[entries], rows.counts[entries++]] = [word, count];
    [rows.termOffsets[d + 1], rows.times[d], rows.hashes[d]] = [entries, time, random.uint32()];
  }
  return sliceRows(rows, 0, rows.count);
}

export function randomTimes(count, from, to, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => Math.round(from + (to - from) * random.uniform()));
}

export class Trainer {
  index = 0;

  constructor(kind, rows, { heldOut, endless = false, passes = undefined, ...options }) {
    this.model = findModel(kind);
    const terms = Array.from({ length: TOPICS * WORDS_A_TOPIC }, (_, w) => `w${w}`);
    this.context = {
      options: this.model.options.parse({ topics: TOPICS, ...options }),
      seed: 1,
      lexicon: { terms, authors: [], labels: [], fields: [] },
      threads: { map: async (task, inputs) => inputs.map(this.model.tasks[task]) },
      memoryBytes: 1e9,
    };
    this.use(rows, { heldOut, endless, passes });
  }

  use(sample, more) {
    this.context.corpus = { endless: false, rows: sample.count, tokens: countTokens(sample), sample, ...more };
  }

  async start() {
    this.state = await this.model.start(this.context);
    return this;
  }

  get snapshot() {
    return this.model.snapshot(this.state, this.context.options);
  }

  get trained() {
    return { kind: this.model.kind, options: this.context.options, state: this.state, lexicon: this.context.lexicon };
  }

  /** A worker's part. The result applies it, whenever it is called. */
  prepare(rows, facts = {}) {
    const { snapshot, model, context } = this;
    const sums = model.localStep(snapshot, rows, context.options, new Arena());
    const step = { snapshotIndex: this.index, snapshotMeta: structuredClone(snapshot.meta), pass: 0, replayedRows: 0 };
    Object.assign(step, { rows: rows.count, tokens: countTokens(rows) }, facts);
    return () => model.globalStep(this.state, sums, { ...step, index: this.index++ }, context);
  }

  /** Every step is applied `lag` steps after its snapshot. */
  async learn(rows, { passes = 1, batch = 50, lag = 1 } = {}) {
    for (let pass = 0; pass < passes; pass++) {
      const waiting = [];
      for (let from = 0; from < rows.count; from += batch) {
        waiting.push(this.prepare(sliceRows(rows, from, from + batch), { pass }));
        if (waiting.length > lag) await waiting.shift()();
      }
      for (const apply of waiting) await apply();
      await this.model.settle(this.state, this.context);
    }
    return this;
  }

  completion(rows) {
    const { logProbability, count } = this.model.heldOutScore(this.snapshot, rows, this.context.options);
    return logProbability / count;
  }

  evaluate(rows) {
    return this.model.summarise(this.model.measure(this.snapshot, rows, this.context.options), this.trained);
  }

  /** The learned topic that owns each planted one's words. */
  owners() {
    const { words, count } = this.model.topics(this.trained);
    return Array.from({ length: TOPICS }, (_, k) => {
      const row = [...words.subarray((k * WORDS_A_TOPIC + 30) * count, (k * WORDS_A_TOPIC + 31) * count)];
      return row.indexOf(Math.max(...row));
    });
  }

  /** The largest total variation between a planted topic at a time and its learned one. */
  distanceAt(time, drift = 1.5) {
    const { words, count } = this.model.topics(this.trained, time);
    const overlaps = this.owners().map((owner, k) =>
      plantedRates(time, drift).reduce(
        (sum, p, i) => sum + Math.min(p, words[(k * WORDS_A_TOPIC + i) * count + owner]),
        0,
      ),
    );
    return 1 - Math.min(...overlaps);
  }
}

export async function fitPlanted(kind, times, { drift = 1.5, passes = 4, ...options } = {}) {
  const rows = plantedRows(times, { drift });
  const heldOut = plantedRows(times.slice(0, 300), { drift, seed: 2 });
  return (await new Trainer(kind, rows, { heldOut, passes, ...options }).start()).learn(rows, { passes });
}
