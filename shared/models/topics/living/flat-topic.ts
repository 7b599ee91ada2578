// The flat topic, p(w) = 1/V. It is never learned: the tokens that it takes are those that no real topic explains.
import type { Rows } from '../../../corpus/rows.js';
import { topicKernels } from '../../../kernels/topics/index.js';
import type { ShardArguments } from '../../../kernels/topics/table.js';
import { TRAINING_STRENGTH, TRAINING_SWEEPS, UNWANTED } from '../collapsed.js';
import { shardOf, withClippedCounts } from '../word-counts.js';
import { termCount, type WordSnapshot } from '../words.js';

/** As in training, where the thresholds on strangeness were chosen. */
const POWER = 0.86;

/** Some rows under the model's K topics, the flat topic, and a trial topic that is absent until it has counts. */
export class Trial {
  /** The lexicon's number of each of the rows' words, where the topics are dense. */
  readonly keys: Uint32Array;
  readonly shard: ShardArguments;
  /** The columns of the flat and the trial topic, and the number of columns. */
  readonly flat: number;
  readonly trial: number;
  readonly width: number;
  /** [rows, width]: expected tokens, as of the last `assign`. */
  private readonly tokens: Float32Array;
  private readonly priors: Float32Array;

  constructor(
    words: WordSnapshot,
    readonly rows: Rows,
  ) {
    const own = shardOf(words, withClippedCounts(rows));
    const { topics, keys, unscaled } = own;
    [this.keys, this.flat, this.trial, this.width] = [keys, topics, topics + 1, topics + 2];
    const table = new Float32Array(keys.length * this.width);
    for (let w = 0; w < keys.length; w++) {
      for (let k = 0, from = keys[w] * topics, to = w * this.width; k < topics; k++) table[to + k] = unscaled[from + k];
    }
    const totals = new Float64Array(this.width).fill(own.eta * termCount(words));
    totals.set(own.totals);
    this.shard = { ...own, topics: this.width, unscaled: table, totals, keys: keys.map((_, w) => w) };
    this.tokens = new Float32Array(rows.count * this.width);
    this.priors = new Float32Array(this.width).fill(TRAINING_STRENGTH / topics, 0, this.trial);
    this.assign();
  }

  /** Row d's expected tokens in a column. */
  tokensIn(d: number, column: number): number {
    return this.tokens[d * this.width + column];
  }

  /** The share of row d's tokens that the flat topic takes. */
  strangeness(d: number): number {
    let all = 0;
    for (let k = 0; k < this.width; k++) all += this.tokensIn(d, k);
    return all > 0 ? this.tokensIn(d, this.flat) / all : 0;
  }

  /** Gives the trial topic these counts, [keys], and assigns the tokens again. */
  setTrial(counts: Float32Array): void {
    const { unscaled, totals, scale } = this.shard;
    for (let w = 0; w < counts.length; w++) unscaled[w * this.width + this.trial] = counts[w] / scale;
    totals[this.trial] = totals[this.flat] + counts.reduce((sum, count) => sum + count, 0);
    this.priors[this.trial] = this.priors[this.flat];
    this.assign();
  }

  /** Visits each word of row d with its count, its probability, and the share of it that a column takes. */
  eachWord(d: number, column: number, visit: (w: number, count: number, p: number, share: number) => void): void {
    const { offsets, places, counts, unscaled, totals, scale, eta } = this.shard;
    const { width } = this;
    const weights = new Float64Array(width);
    let [all, floor] = [0, 0];
    for (let k = 0; k < width; k++) all += this.priors[k] + this.tokensIn(d, k);
    for (let k = 0; k < width; k++) {
      weights[k] = (this.priors[k] + this.tokensIn(d, k)) / all / totals[k];
      floor += eta * weights[k];
    }
    for (let i = offsets[d]; i < offsets[d + 1]; i++) {
      const row = places[i] * width;
      let mass = 0;
      for (let k = 0; k < width; k++) mass += weights[k] * unscaled[row + k];
      const p = floor + scale * mass;
      visit(places[i], counts[i], p, (weights[column] * (eta + scale * unscaled[row + column])) / p);
    }
  }

  /** [rows]: the log probability of each row's words. */
  logProbabilities(): Float64Array {
    const logs = new Float64Array(this.rows.count);
    for (let d = 0; d < logs.length; d++) {
      this.eachWord(d, this.flat, (_, count, p) => {
        logs[d] += count * Math.log(p);
      });
    }
    return logs;
  }

  /** [keys]: the trial topic's expected counts in the given rows. */
  recount(rows: number[]): Float32Array {
    const counts = new Float32Array(this.keys.length);
    for (const d of rows) {
      this.eachWord(d, this.trial, (w, count, _, share) => {
        counts[w] += count * share;
      });
    }
    return counts;
  }

  private assign(): void {
    const { priors, tokens: topicCounts } = this;
    const settings = { power: POWER, priors, sweeps: TRAINING_SWEEPS };
    topicKernels().collapsedStep({ ...this.shard, ...settings, wordCounts: UNWANTED, topicCounts });
  }
}
