// All that the three linear classifiers do alike: learning from a stream, scoring, and describing themselves.
import type { Lexicon, Rows } from '../../corpus/rows.js';
import type { Arena } from '../../memory/arena.js';
import type { JsonObject } from '../../memory/tensors.js';
import { countClasses, giveBaseRates, weighClasses } from '../classify/classes.js';
import { encoderWarnings } from '../classify/features.js';
import {
  labelRow,
  likeliest,
  type Measures,
  measureLabels,
  scoreLabels,
  summariseLabels,
} from '../classify/figures.js';
import { unnest } from '../classify/nesting.js';
import { classifierNeeds } from '../classify/options.js';
import type { Context, InMemoryModel, ReusedSlots, Step, StreamingModel, Trained } from '../model.js';
import type { KeyedStatistic, Statistic, Statistics } from '../statistics.js';
import { coefficientsTable } from './coefficients.js';
import { type Margins, marginsOf, pickRows } from './design.js';
import { type Dual, dualMargins } from './dual-probit.js';
import {
  describeColumns,
  designOf,
  encodeAll,
  encoderOf,
  featuresOf,
  growFeatures,
  nestFeatures,
  selectColumns,
} from './features.js';
import { admitWords, dropFormerWords, forgetCandidates, sumCandidates } from './late-words.js';
import { MAX_WIDTH } from './options.js';
import { asBinary, followPositive, nameClasses } from './outcome.js';
import { gaussianAt, slabsOf } from './posterior.js';
import { predictLink, rules } from './rules.js';
import { hasLearned, learnSites, planPace, settleSites, sumSites, unsettled } from './schedule.js';
import {
  type BinaryOptions,
  batchesOf,
  examplesOf,
  type LinearSnapshot,
  type LinearState,
  rowsBySlot,
  snapshotOf,
  UNLISTED_SLOT,
} from './state.js';

type Sums = { sites: KeyedStatistic; classCounts: Statistic<Float64Array> } & { [name: string]: Statistic };

export type LinearModel<Options> = StreamingModel<Options, LinearState, LinearSnapshot, Sums> &
  InMemoryModel<Options, LinearState, LinearSnapshot>;

type Linear = Trained<BinaryOptions, LinearState>;

function localStep(snapshot: LinearSnapshot, given: Rows, options: BinaryOptions, arena: Arena): Sums {
  const { meta, tensors } = snapshot;
  const rows = asBinary(given, meta.positive, options.positive);
  const features = featuresOf(snapshot);
  const all = encodeAll(encoderOf(features), features.meta.words, rows);
  const [slots] = tensors.means.shape;
  const batches = batchesOf(examplesOf(selectColumns(features, all), rows, tensors.classWeights.data), rows, slots);
  const sums = {
    sites: sumSites(tensors, meta.rule, batches, arena),
    classCounts: { data: countClasses(rows, arena.zeros(Float64Array, 2)) },
  };
  if (!features.meta.isOpen || !all.offsets) return sums;
  const fit = { columns: features.tensors.columns.data, moments: tensors, link: rules[meta.rule].link, batches };
  return {
    ...sums,
    candidates: sumCandidates(all, { ...fit, picks: rowsBySlot(rows, slots, slots > 1 ? UNLISTED_SLOT : 0) }, arena),
  };
}

function classNames({ meta }: LinearSnapshot, options: BinaryOptions, lexicon: Lexicon): string[] {
  return nameClasses(options.positive, lexicon.labels, meta.positive);
}

function globalStep(
  state: LinearState,
  sums: Sums,
  step: Step,
  { corpus, options, lexicon }: Context<BinaryOptions>,
): void {
  const { features, schedule } = state.meta;
  if (features.isOpen)
    dropFormerWords(state, sums.sites, (step.snapshotMeta as LinearSnapshot['meta']).features.revision);
  learnSites(state, sums.sites, step, corpus);
  if (!corpus.endless) return;
  if (sums.candidates)
    admitWords(state, sums.candidates as KeyedStatistic, 1 - step.rows / (step.rows + schedule.learnedRows));
  if (features.encoder.source === 'words') features.isOpen = true;
  const { classCounts, classWeights } = state.tensors;
  for (const [c, count] of sums.classCounts.data.entries()) classCounts.data[c] += count;
  classWeights.data = weighClasses(options.classWeights, classNames(state, options, lexicon), classCounts.data);
}

function grow(state: LinearState, reused: ReusedSlots, { options, lexicon }: Context<BinaryOptions>): void {
  state.meta.positive = followPositive(options.positive, lexicon.labels, state.meta.positive);
  const features = featuresOf(state);
  growFeatures(features, lexicon, reused.terms);
  Object.assign(state.tensors, nestFeatures(features));
  if (features.meta.isOpen) forgetCandidates(state, reused.terms);
}

function isDual({ tensors }: LinearSnapshot): boolean {
  return 'dual_q' in tensors;
}

function marginsFor(snapshot: LinearSnapshot, rows: Rows): Margins {
  const { tensors } = snapshot;
  const design = designOf(featuresOf(snapshot), rows);
  if (isDual(snapshot)) return dualMargins(unnest<Dual>('dual', tensors), design);
  const [slots] = tensors.means.shape;
  if (slots === 1) return marginsOf(design, gaussianAt(tensors));
  const [m, v] = [new Float64Array(rows.count), new Float64Array(rows.count)];
  for (const [slot, picked] of rowsBySlot(rows, slots, 0)) {
    const own = marginsOf(pickRows(design, picked), gaussianAt(tensors, slot));
    for (const [k, i] of picked.entries()) [m[i], v[i]] = [own.m[k], own.v[k]];
  }
  return { m, v };
}

function classify(snapshot: LinearSnapshot, rows: Rows): Margins & { probabilities: Float64Array } {
  const { rule, prior } = snapshot.meta;
  const { m, v } = marginsFor(snapshot, rows);
  // Under spike and slab f is far from normal, so its mean stands for it.
  const spread = typeof prior === 'object' ? new Float64Array(rows.count) : v;
  const probabilities = predictLink(rules[rule].link, { m, v: spread });
  const { classCounts, classWeights } = snapshot.tensors;
  // Training skips such texts, so the intercept alone has never been tried, and can be as far out as 1e-20.
  if (snapshot.meta.hasBaseRates) giveBaseRates(probabilities, rows, classCounts.data, classWeights.data);
  return { m, v, probabilities };
}

function score(snapshot: LinearSnapshot, rows: Rows, options: BinaryOptions, lexicon: Lexicon): JsonObject[] {
  const names = classNames(snapshot, options, lexicon);
  const { probabilities, m, v } = classify(snapshot, rows);
  return Array.from(m, (mean, i) => ({
    ...labelRow(probabilities, i, names),
    latent: { mean: likeliest(probabilities, i, 2) ? mean : -mean, sd: Math.sqrt(v[i]) },
  }));
}

function summarise(sums: Statistics, { state, options, lexicon }: Linear): JsonObject {
  const names = classNames(state, options, lexicon);
  const { error, nll, ...rest } = summariseLabels(sums as Measures, names, state.tensors.classCounts.data);
  const [, wrongly, missed, found] = sums.confusion.data;
  const share = (of: number): number | null => (of > 0 ? found / of : null);
  const [precision, recall, f1] = [found + wrongly, found + missed, found + (wrongly + missed) / 2].map(share);
  return { error, nll, positive: names[1], precision, recall, f1, ...rest };
}

function describe({ state, options, lexicon }: Linear): JsonObject {
  const { method, schedule, features, prior, bound } = state.meta;
  return {
    method,
    fit: schedule.kind,
    positive: classNames(state, options, lexicon)[1],
    features: features.encoder.source,
    featureCount: describeColumns(featuresOf(state), lexicon).names.filter(Boolean).length - 1,
    featuresLeftOut: features.dropped,
    ...(typeof prior === 'object' && {
      included: slabsOf(state).gamma.filter((gamma, j) => j > 0 && gamma > 0.5).length,
    }),
    ...(prior === 'hierarchical' && { groups: lexicon.authors.filter(Boolean).length }),
    ...(bound !== null && { bound }),
    holdsTrainingRows: isDual(state),
  };
}

function warnings({ state, options, lexicon }: Linear): string[] {
  const { width, dropped } = state.meta.features;
  const found = [...unsettled(state.meta), ...encoderWarnings(encoderOf(featuresOf(state)), lexicon)];
  if (dropped > 0 && options.maxFeatures === undefined) {
    found.push(
      `The model keeps the ${width - 1} features that tell most by themselves, and leaves out ${dropped}. ` +
        `--max-features keeps up to ${MAX_WIDTH}; multinomial weighs them all.`,
    );
  }
  if (isDual(state)) {
    found.push(
      `This checkpoint holds the words or cells of its ${state.meta.schedule.rows} training rows, which scoring needs. ` +
        'Share it only with those who may read them.',
    );
  }
  return found;
}

/** A model adds its name, its options, and how it starts. */
export const linearClassifier: Omit<
  LinearModel<BinaryOptions>,
  'kind' | 'summary' | 'options' | 'start' | 'fit' | 'isInMemory'
> = {
  needs: classifierNeeds,
  baseLocation: (options) => options.topicModel,

  pace: (state, { corpus }) => planPace(state, corpus),
  snapshot: snapshotOf,
  localStep,
  globalStep,
  settle: (state, { corpus }) => settleSites(state, corpus),
  isDone: (state, scores, { corpus }) => hasLearned(state, scores.length, corpus),
  grow,

  score,
  heldOutScore: (snapshot, rows, { positive }) =>
    scoreLabels(classify(snapshot, rows).probabilities, 2, asBinary(rows, snapshot.meta.positive, positive)),
  measure: (snapshot, rows, { positive }) =>
    measureLabels(classify(snapshot, rows).probabilities, 2, asBinary(rows, snapshot.meta.positive, positive)),
  summarise,
  describe,
  warnings,
  tables: { coefficients: ({ state, lexicon }) => coefficientsTable(state, featuresOf(state), lexicon) },
};
