// `multinomial`: a Bayesian linear classifier of any number of classes, on all words or on columns.
import type { Needs, Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import type { Arena } from '../../memory/arena.js';
import { type JsonObject, withRows } from '../../memory/tensors.js';
import { checkClassWeights, checkLabels, countClasses, weighClasses } from '../classify/classes.js';
import { countSpare, encoderWarnings, fitEncoder, growEncoder } from '../classify/features.js';
import { labelRow, type Measures, measureLabels, scoreLabels, summariseLabels } from '../classify/figures.js';
import { atRevision, nest } from '../classify/nesting.js';
import { classifierNeeds } from '../classify/options.js';
import { countEntries, MAX_ENTRIES } from '../linear/options.js';
import { VERSION } from '../linear/state.js';
import type {
  Context,
  Corpus,
  CorpusSize,
  InMemoryModel,
  Pace,
  ReusedSlots,
  Step,
  StreamingModel,
  Trained,
} from '../model.js';
import type { KeyedStatistic, Statistic } from '../statistics.js';
import { checkVersion } from '../version.js';
import { classesTable, coefficientsTable } from './coefficients.js';
import { examplesOf } from './design.js';
import { fitRegression } from './fit.js';
import {
  checkRoom,
  growRegression,
  predictClasses,
  recalibrate,
  startRegression,
  stepRegression,
  sumTerms,
} from './regression.js';
import {
  encoderOf,
  FEATURES,
  multinomialOptions,
  type MultinomialOptions as Options,
  type MultinomialSnapshot as Snapshot,
  type MultinomialState as State,
} from './state.js';

const ROUND_ROWS = { least: 64, most: 8192 };
const ROUNDS_A_PASS = 40;
const SHARD_ROWS = 1024;
/** Passes are planned to meet about this many rows in all. */
const PLANNED = { rows: 1_000_000, leastPasses: 2, mostPasses: 4 };

type Sums = { terms: KeyedStatistic; classCounts: Statistic<Float64Array> };

function needs(options: Options): Needs {
  if (!options.topicModel) return { ...classifierNeeds(options), words: options.wordPairs ? 'pairs' : 'all' };
  if (!options.wordPairs) return classifierNeeds(options);
  throw new InputError("With --topic-model the features are that model's topics. Leave --word-pairs out.");
}

function isInMemory({ fit }: Options, size?: CorpusSize): boolean {
  if (!size || fit === 'stochastic') return fit === 'in-memory';
  const entries = Math.max(countEntries(size), size.rows * size.lexicon.labels.length);
  if (entries <= MAX_ENTRIES || fit === 'auto') return entries <= MAX_ENTRIES;
  throw new InputError(
    `--fit in-memory holds up to ${MAX_ENTRIES} words, cells or rows × classes, and the input has ${Math.round(entries)}. ` +
      'Use --fit stochastic.',
  );
}

async function begin(context: Context<Options>, base: Trained | undefined, fit: State['meta']['fit']): Promise<State> {
  const { options, corpus, lexicon } = context;
  const { labels } = lexicon;
  checkLabels(labels, corpus);
  checkClassWeights(options.classWeights, labels, corpus);
  const encoder = fitEncoder(corpus, lexicon, base);
  if (options.wordPairs && encoder.meta.source === 'table')
    throw new InputError('--word-pairs is for text, and this input is a table. Leave it out, or name a --text-column.');
  const counts = countClasses(corpus.sample, new Float64Array(labels.length));
  const weights = weighClasses(options.classWeights, labels, counts);
  const { meta, tensors } = await startRegression(encoder, weights, context, options.priorScale);
  return {
    meta: { ...meta, version: VERSION, encoder: encoder.meta, encoderRevision: 0, fit },
    tensors: {
      ...tensors,
      ...nest(FEATURES, encoder.tensors),
      classCounts: { shape: [labels.length], data: counts },
      classWeights: { shape: [labels.length], data: weights },
    },
  };
}

function plannedPasses({ rows, passes, sample }: Corpus): number {
  if (sample.count >= rows) return passes ?? 1;
  return passes ?? Math.max(PLANNED.leastPasses, Math.min(PLANNED.mostPasses, Math.round(PLANNED.rows / rows)));
}

function pace({ meta }: State, { corpus }: Context<Options>): Pace {
  const wanted = Math.ceil(Math.max(meta.rows, corpus.rows) / ROUNDS_A_PASS);
  const roundRows = Math.min(ROUND_ROWS.most, Math.max(ROUND_ROWS.least, wanted));
  return { roundRows, shardRows: Math.min(roundRows, SHARD_ROWS) };
}

function snapshot(state: State): Snapshot {
  const { version, encoder, encoderRevision, fit, sharpness } = state.meta;
  checkVersion(version, VERSION);
  const { means, classCounts, classWeights } = state.tensors;
  const features = nest(FEATURES, atRevision(encoderRevision, encoderOf(state).tensors));
  return {
    meta: { version, encoder: structuredClone(encoder), encoderRevision, fit, sharpness },
    tensors: { means, classCounts, classWeights, ...features },
  };
}

function localStep(seen: Snapshot, rows: Rows, _options: Options, arena: Arena): Sums {
  const { means, classWeights } = seen.tensors;
  return {
    terms: sumTerms(means, examplesOf(encoderOf(seen), rows, classWeights.data), arena),
    classCounts: { data: countClasses(rows, arena.zeros(Float64Array, classWeights.data.length)) },
  };
}

function globalStep(state: State, sums: Sums, step: Step, { corpus, options, lexicon }: Context<Options>): void {
  const { classCounts, classWeights } = state.tensors;
  stepRegression(state, sums.terms, { step, corpus, passes: plannedPasses(corpus) });
  for (const [c, count] of sums.classCounts.data.entries()) classCounts.data[c] += count;
  classWeights.data = weighClasses(options.classWeights, lexicon.labels, classCounts.data);
}

function grow(state: State, reused: ReusedSlots, context: Context<Options>): void {
  const { meta, tensors } = state;
  const { labels } = context.lexicon;
  // Whatever is refused is refused before the state changes.
  if (labels.length > tensors.classCounts.data.length) checkRoom(meta.encoder.width, context);
  const encoder = encoderOf(state);
  const fresh = growEncoder(encoder, context.lexicon, reused.terms);
  if (fresh) meta.encoderRevision++;
  Object.assign(tensors, nest(FEATURES, encoder.tensors));
  growRegression(state, meta.encoder.width, labels.length, fresh ?? []);
  tensors.classCounts = withRows(tensors.classCounts, labels.length);
  const weights = weighClasses(context.options.classWeights, labels, tensors.classCounts.data);
  tensors.classWeights = { shape: [labels.length], data: weights };
}

function classify(seen: Snapshot, rows: Rows): Float64Array {
  const { means, classCounts, classWeights } = seen.tensors;
  const classes = { classCounts: classCounts.data, classWeights: classWeights.data };
  return predictClasses({ encoder: encoderOf(seen), means, sharpness: seen.meta.sharpness, ...classes }, rows);
}

function describe({ state: { meta, tensors } }: Trained<Options, State>): JsonObject {
  return {
    fit: meta.fit,
    classes: tensors.means.shape[1],
    features: meta.encoder.source,
    featureCount: meta.encoder.width - countSpare(meta.encoder),
    priorScale: Math.sqrt(meta.variance),
    prior: meta.isReweighted ? 'by feature' : 'shared',
    sharpness: meta.sharpness,
  };
}

export const multinomial: StreamingModel<Options, State, Snapshot, Sums> & InMemoryModel<Options, State, Snapshot> = {
  kind: 'multinomial',
  summary: 'linear classifier of any number of classes, on all words or on columns',
  options: multinomialOptions,
  needs,
  baseLocation: (options) => options.topicModel,
  tasks: { fitRegression },

  isInMemory,
  fit: (context, base) => begin(context, base, 'in-memory'),
  start: (context, base) => begin(context, base, 'stochastic'),
  pace,
  snapshot,
  localStep,
  globalStep,
  settle: (state, { corpus }) =>
    recalibrate(state, { encoder: encoderOf(state), classWeights: state.tensors.classWeights.data }, corpus),
  // The rate is planned to the end.
  isDone: (_state, scores, { corpus }) => !corpus.endless && scores.length >= plannedPasses(corpus),
  grow,

  score(seen, rows, _options, lexicon) {
    const [probabilities, labels] = [classify(seen, rows), lexicon.labels.slice(0, seen.tensors.means.shape[1])];
    return Array.from({ length: rows.count }, (_, i) => labelRow(probabilities, i, labels));
  },
  heldOutScore: (seen, rows) => scoreLabels(classify(seen, rows), seen.tensors.means.shape[1], rows),
  measure: (seen, rows) => measureLabels(classify(seen, rows), seen.tensors.means.shape[1], rows),
  summarise: (sums, { state, lexicon }) =>
    summariseLabels(sums as Measures, lexicon.labels, state.tensors.classCounts.data),
  describe,
  warnings: ({ state, lexicon }) => encoderWarnings(encoderOf(state), lexicon),
  tables: { classes: classesTable, coefficients: coefficientsTable },
};
