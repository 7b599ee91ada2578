// The one judge of every contender's topics. It is given the topics alone, so no one's own inference or prior counts.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { allocateRows, countTokens } from '#shared/corpus/rows';
import { topicKernels } from '#shared/kernels/topics/index';
import { normalised, sum } from '#shared/math/shares';
import { findModel } from '#shared/models/registry';
import { sharesOf, UNWANTED } from '#shared/models/topics/collapsed';
import { leadingWords, measureTopics, summariseTopics } from '#shared/models/topics/quality';
import { plainShard } from '../support/kernel-calls.js';
import { readLines } from './protocol.js';

/** Collapsed sweeps (CVB0) to convergence, and a few tempered ones. Each contender gets whichever suits it best. */
const INFERENCES = [
  { sweeps: 15, power: 1 },
  { sweeps: 4, power: 0.9 },
];
const STRENGTHS = [0.5, 1, 2, 5, 10];
export const TIME_SPANS = 8;
const COPIED_WORDS = 7;

function rowsOfTokens(documents, slots) {
  const bags = documents.map(({ tokens }) =>
    tokens.reduce((bag, word) => bag.set(slots.get(word), (bag.get(slots.get(word)) ?? 0) + 1), new Map()),
  );
  const rows = allocateRows(bags.length, 0, sum(bags.map(({ size }) => size)), 0);
  for (const [d, bag] of bags.entries()) {
    rows.times[d] = Date.parse(documents[d].time);
    rows.termOffsets[d + 1] = rows.termOffsets[d] + bag.size;
    rows.terms.set([...bag.keys()], rows.termOffsets[d]);
    rows.counts.set([...bag.values()], rows.termOffsets[d]);
  }
  return rows;
}

const spanAt = (edges, time) => edges.filter((edge) => edge <= time).length;

export class Judge {
  /** `folder` is a prepared corpus. */
  constructor(folder) {
    this.folder = folder;
    const vocabulary = readFileSync(join(folder, 'vocabulary.txt'), 'utf8').trim().split('\n');
    this.slots = new Map(vocabulary.map((word, slot) => [word, slot]));
    [this.observed, this.hidden] = ['observed', 'hidden'].map((half) => this.read(half));
  }

  read(part) {
    return rowsOfTokens(readLines(join(this.folder, `${part}.jsonl`)), this.slots);
  }

  /** Nats a hidden word, for tables of [spans, words, topics]. `edges` are the times at which later spans begin. */
  score(tables, topics, edges = []) {
    const [observed, hidden] = [this.observed, this.hidden].map((rows) => this.shardOf(rows, tables, topics, edges));
    const infer = (shape, strength, inference) => {
      const priors = Float32Array.from(shape, (share) => share * strength);
      const topicCounts = new Float32Array(this.observed.count * topics);
      topicKernels().collapsedStep({ ...observed, ...inference, priors, wordCounts: UNWANTED, topicCounts });
      return Float32Array.from(sharesOf(topicCounts, priors, topics));
    };
    // The prior is even, or follows the topics' shares of the observed halves.
    const even = new Float64Array(topics).fill(1 / topics);
    const used = new Float64Array(topics);
    for (const [i, share] of infer(even, 1, INFERENCES[1]).entries()) used[i % topics] += share;
    const tries = [even, normalised(used)].flatMap((shape) =>
      STRENGTHS.flatMap((strength) => INFERENCES.map((inference) => [shape, strength, inference])),
    );
    const scores = tries.map((each) => topicKernels().logLikelihood({ ...hidden, shares: infer(...each) }));
    return Math.max(...scores) / countTokens(this.hidden);
  }

  /** Of one of our models, by the topics that `export` writes: a table for each test date, where they drift. */
  scoreModel(trained) {
    const model = findModel(trained.kind);
    const times = trained.kind === 'cdtm' ? [...new Set(this.hidden.times)].sort((a, b) => a - b) : [undefined];
    const { count } = model.topics(trained);
    const tables = new Float32Array(times.length * this.slots.size * count);
    for (const [i, time] of times.entries()) tables.set(model.topics(trained, time).words, i * this.slots.size * count);
    return this.score(tables, count, times.slice(1));
  }

  /**
   * Of a table [words, topics]. Coherence is the mean NPMI of each topic's ten leading words in the training documents.
   * A copy shares seven of them with another topic.
   */
  describe(table, topics) {
    this.training ??= this.read('train');
    const leading = leadingWords(table, topics);
    const sums = measureTopics({ logProbability: 0, count: 0 }, leading, this.training);
    const holders = new Map();
    for (const [k, words] of leading.entries()) for (const w of words) holders.set(w, [...(holders.get(w) ?? []), k]);
    const isCopy = (words, k) => {
      const shared = new Uint8Array(topics);
      return words.some((w) => holders.get(w).some((other) => other !== k && ++shared[other] >= COPIED_WORDS));
    };
    return {
      coherence: summariseTopics(sums, this.slots.size).coherence,
      copies: leading.filter(isCopy).length / topics,
    };
  }

  /** The trivial baseline: the training text's word frequencies, with no topics, in each of some equal spans of time. */
  scoreFrequencies(spans = 1) {
    const rows = this.read('train');
    const sorted = rows.times.toSorted();
    const edges = Array.from(
      { length: spans - 1 },
      (_, i) => sorted[0] + ((i + 1) * (sorted.at(-1) - sorted[0])) / spans,
    );
    const counts = Array.from({ length: spans }, () => new Float64Array(this.slots.size).fill(0.5));
    for (let d = 0; d < rows.count; d++) {
      const own = counts[spanAt(edges, rows.times[d])];
      for (let i = rows.termOffsets[d]; i < rows.termOffsets[d + 1]; i++) own[rows.terms[i]] += rows.counts[i];
    }
    return this.score(Float32Array.from(counts.flatMap((own) => [...normalised(own)])), 1, edges);
  }

  /** Each span's words are rows of their own in one long table. */
  shardOf(rows, rates, topics, edges) {
    const places = rows.terms.slice();
    for (let d = 0; d < rows.count; d++) {
      const first = spanAt(edges, rows.times[d]) * this.slots.size;
      for (let i = rows.termOffsets[d]; i < rows.termOffsets[d + 1]; i++) places[i] += first;
    }
    return plainShard({ topics, rates, offsets: rows.termOffsets, places, counts: rows.counts });
  }
}
