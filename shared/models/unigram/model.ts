// `unigram`: how common each word is and how much it recurs, and from that a document's surprise and keywords.
import { countTokens, type Lexicon, type Rows } from '../../corpus/rows.js';
import { largest, normalised } from '../../math/shares.js';
import type { JsonObject, StateDict, Tensor } from '../../memory/tensors.js';
import type { HeldOutScore, StreamingModel, Table, Trained, Unusual } from '../model.js';
import type { Statistics } from '../statistics.js';
import { splitHalves } from '../topics/quality.js';
import { checkVersion } from '../version.js';
import {
  completionOf,
  type Dirichlet,
  keywordsOf,
  logProbabilityOf,
  sumDocuments,
  surpriseOf,
  type UnigramSums,
  WORD,
} from './documents.js';
import {
  globalStep,
  grow,
  isDone,
  pace,
  ratesOf,
  settle,
  start,
  type UnigramOptions,
  type UnigramState,
  unigramOptions,
  VERSION,
  wordSums,
} from './training.js';

const KEYWORDS = 10;
/** The plain unigram grants every word this count. */
const PLAIN_PRIOR = 0.5;

/** A, a[V], and the plain unigram's shares[V], which `evaluate` sets beside the model. */
type Snapshot = StateDict<{ total: number }, { rates: Tensor<Float64Array>; plainShares: Tensor<Float32Array> }>;

function snapshot(state: UnigramState): Snapshot {
  checkVersion(state.meta.version, VERSION);
  const { a, A } = ratesOf(state);
  const plain = new Float32Array(normalised(wordSums(state, WORD.tokens).map((count) => count + PLAIN_PRIOR)));
  const shape = [a.length];
  return { meta: { total: A }, tensors: { rates: { shape, data: a }, plainShares: { shape, data: plain } } };
}

function dirichletOf({ meta, tensors }: Snapshot): Dirichlet {
  return { a: tensors.rates.data, A: meta.total };
}

function score(seen: Snapshot, rows: Rows, _options: UnigramOptions, { terms }: Lexicon): JsonObject[] {
  const rates = dirichletOf(seen);
  return Array.from({ length: rows.count }, (_, d) => ({
    logProbability: logProbabilityOf(rates, rows, d),
    surprise: surpriseOf(rates, rows, d),
    keywords: keywordsOf(rates, rows, d, KEYWORDS).map((w) => terms[w]),
  }));
}

function heldOutScore(seen: Snapshot, rows: Rows): HeldOutScore {
  let logProbability = 0;
  for (let d = 0; d < rows.count; d++) logProbability += logProbabilityOf(dirichletOf(seen), rows, d);
  return { logProbability, count: countTokens(rows) };
}

function plainLogProbability({ tensors }: Snapshot, { terms, counts }: Rows): number {
  return counts.reduce((total, count, i) => total + count * Math.log(tensors.plainShares.data[terms[i]]), 0);
}

/** Of whole documents and of their hidden halves: the tokens, and their log probability by the model and the plain one. */
function measure(seen: Snapshot, rows: Rows): Statistics {
  const { logProbability, count } = heldOutScore(seen, rows);
  const { observed, hidden } = splitHalves(rows);
  let completion = 0;
  for (let d = 0; d < rows.count; d++) completion += completionOf(dirichletOf(seen), observed, hidden, d);
  return {
    whole: { data: Float64Array.of(count, logProbability, plainLogProbability(seen, rows)) },
    halves: { data: Float64Array.of(countTokens(hidden), completion, plainLogProbability(seen, hidden)) },
  };
}

function summarise({ whole, halves }: Statistics): JsonObject {
  const perWord = ({ data }: Statistics[string], at: number): number | null =>
    data[0] > 0 ? data[at] / data[0] : null;
  const figures = (at: number): JsonObject => ({ logProbability: perWord(whole, at), completion: perWord(halves, at) });
  return { ...figures(1), baseline: figures(2) };
}

const unusual: Unusual<UnigramOptions, Snapshot> = {
  name: 'Surprise',
  lead: "Surprise is how rare a document's distinct words are, on average, in nats. Beside it stand its keywords.",
  rate: (seen, rows) =>
    Array.from({ length: rows.count }, (_, d) => surpriseOf(dirichletOf(seen), rows, d) ?? Number.NaN),
  explain: (seen, rows, options, lexicon) =>
    score(seen, rows, options, lexicon).map(({ keywords }) => (keywords as string[]).join(', ')),
};

function wordsTable({ state, lexicon: { terms } }: Trained<UnigramOptions, UnigramState>): Table {
  const { a, A } = ratesOf(state);
  const order = largest(a, a.length).filter((w) => terms[w] !== '');
  return {
    columns: [
      { name: 'term', kind: 'text', values: order.map((w) => terms[w]) },
      { name: 'perMillion', kind: 'number', values: order.map((w) => (1e6 * a[w]) / A) },
    ],
  };
}

export const unigram: StreamingModel<UnigramOptions, UnigramState, Snapshot, UnigramSums> = {
  kind: 'unigram',
  summary: "a model of common words, which gives each document's surprise and keywords",
  options: unigramOptions,
  needs: () => ({ content: 'text', time: 'unused', author: 'unused', label: 'unused', wholeCounts: true }),

  start,
  pace,
  snapshot,
  localStep: (seen, rows, _options, arena) => sumDocuments(dirichletOf(seen), rows, arena),
  globalStep,
  settle,
  isDone,
  grow,

  score,
  heldOutScore,
  measure,
  summarise,
  unusual,
  describe: ({ state }) => ({
    concentration: ratesOf(state).A,
    priorMean: state.meta.prior.mean,
    priorVariance: state.meta.prior.variance,
  }),
  tables: { words: wordsTable },
};
