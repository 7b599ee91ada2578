// `gp-bags`: learns a classifier of rows from labels that only their bags have.
import { z } from 'zod';
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { sum } from '../../math/shares.js';
import type { Tensor } from '../../memory/tensors.js';
import { listLabels } from '../classify/classes.js';
import { classifierNeeds } from '../classify/options.js';
import { centreAndSpread } from '../classify/table.js';
import { LOG_VARIANCE } from '../gp/basis.js';
import { gpc } from '../gp/classifier.js';
import { fitWhole, withinRows } from '../gp/in-memory.js';
import { logit } from '../gp/likelihoods/binary.js';
import type { Labelled, Likelihood } from '../gp/likelihoods/likelihood.js';
import { marginalsOf } from '../gp/marginals.js';
import { predict } from '../gp/predict.js';
import { asGpc, asGpcOptions, kernelOptions, scoringBy } from '../gp/scoring.js';
import { designOf, type GpSnapshot, type GpState, inputsOf, snapshotOf, startState } from '../gp/state.js';
import type { Context, InMemoryModel, Table, Trained } from '../model.js';
import { type Bags, instanceLikelihood, softLabels } from './likelihood.js';
import { BagTally, mixedBag } from './tally.js';

/** Every step passes over all rows. Under the Gamma variant the latents grow with the rows, without limit. */
const MAX_ROWS = { any: 100_000, gamma: 10_000 };
/** While the latents are flat a large bag's label has no effect, so at first its instances share it equally. */
const SHARING_STEPS = 5;
/** The latent function can take the same step, so the offset takes a short one. */
const OFFSET_STEP = 0.25;
const OFFSET_PRIOR_VARIANCE = 25;
/** From an amplitude of 1, what tells texts apart is taken for noise before the soft labels can sharpen. */
const WORDS_AMPLITUDE = 10;
/** In logits. A latent function that varies less than this gives all rows about the same probability. */
const FLAT_SPREAD = 0.1;
const USUALLY_POSITIVE = /^(\+?1(\.0*)?|true|t|yes|y|pos|positive)$/i;

const bagOptions = z.strictObject({
  positive: z
    .string()
    .min(1)
    .optional()
    .describe('the label that one instance is enough to give its bag (default: 1, true, yes or positive)'),
  likelihood: z
    .enum(['logit', 'polya-gamma', 'gamma'])
    .default('logit')
    .describe("how an instance's label follows from the latent function; gamma ranks, but gives no probabilities"),
  gammaShape: z.number().min(0.01).max(100).default(1).describe('gamma: the shape α of its mixing density'),
  gammaRate: z.number().min(0.01).max(100).default(1).describe('gamma: the rate β of its mixing density'),
  ...kernelOptions,
});

type BagOptions = z.infer<typeof bagOptions>;
/** The latent function is f + offset, and favours the class `positive`. `spread` is its deviation over the training rows. */
type Bagged = { meta: { positive: number; offset: number; spread?: number } };
type BagSnapshot = GpSnapshot & Bagged;
/** For each training bag: its label, its rows, and how many of them are expected to be positive. */
type BagState = GpState & Bagged & { tensors: { trainingBags: Tensor<Float64Array> } };

function choosePositive({ options: { positive }, lexicon: { labels } }: Context<BagOptions>): number {
  if (labels.length !== 2) {
    throw new InputError(
      `Bags need two labels, but the label column has ${labels.length}: ${listLabels(labels)}. ` +
        'Label each bag by whether it holds what you are looking for.',
    );
  }
  const found = labels.filter((label) => (positive === undefined ? USUALLY_POSITIVE.test(label) : label === positive));
  if (found.length === 1) return labels.indexOf(found[0]);
  throw new InputError(
    `The labels are ${listLabels(labels)}. Name with --positive the one that a single row is enough to give its bag.`,
  );
}

/** A bag weighs the mean of its rows' weights. */
function gatherBags(
  { corpus: { sample }, lexicon }: Context<BagOptions>,
  positiveClass: number,
): Bags & { sizes: Float64Array; weights: Float64Array } {
  const count = lexicon.authors.length;
  const bags = { bagOf: sample.authors, positive: new Uint8Array(count) };
  const [sizes, weights] = [new Float64Array(count), new Float64Array(count)];
  for (const [i, bag] of bags.bagOf.entries()) {
    const positive = Number(sample.labels[i] === positiveClass);
    if (sizes[bag] > 0 && bags.positive[bag] !== positive) throw mixedBag(lexicon.authors[bag]);
    bags.positive[bag] = positive;
    weights[bag] += (sample.weights[i] - weights[bag]) / ++sizes[bag];
  }
  return { ...bags, sizes, weights };
}

async function fit(context: Context<BagOptions>, base?: Trained): Promise<BagState> {
  const { options } = context;
  const { sample } = context.corpus;
  const positive = choosePositive(context);
  const bags = gatherBags(context, positive);
  // The Gamma terms are no density of the label: they rise for ever with the amplitude and the offset.
  const isProper = options.likelihood !== 'gamma';
  const amplitude = isProper && !base && context.lexicon.fields.length === 0 ? WORDS_AMPLITUDE : 1;
  const plain = asGpc(context, 'logit');
  const state = startState(plain, base, { ...designOf(plain.options), amplitude });
  const inputs = inputsOf(state, sample);
  const weights = Float64Array.from(bags.bagOf, (bag) => bags.weights[bag]);
  const examples = { inputs, labels: sample.labels.map((_, i) => i), weights, hashes: sample.hashes };

  let pi = Float64Array.from(bags.bagOf, (bag) => bags.positive[bag] / bags.sizes[bag]);
  let offset = isProper ? Math.log(sum(pi) / (sample.count + 1 - sum(pi))) : 0;
  const likelihood = (): Likelihood => {
    const marginals = marginalsOf(state, inputs);
    const mu = marginals.mu.map((mean) => mean + offset);
    if (state.meta.step >= SHARING_STEPS) pi = softLabels(bags, mu) as typeof pi;
    if (isProper) {
      const rows = { ...marginals, labels: examples.labels } as Labelled;
      offset += OFFSET_STEP * newtonStep(instanceLikelihood(options, pi, offset), rows, weights, offset);
    }
    return instanceLikelihood(options, pi, offset);
  };
  const basis = isProper ? { ard: options.ard, radius: state.meta.radius } : undefined;
  await fitWhole(state, { examples, likelihood, basis }, context);

  const table = new Float64Array(bags.sizes.length * 3);
  for (const [i, bag] of bags.bagOf.entries())
    table.set([sample.labels[i], bags.sizes[bag], table[3 * bag + 2] + pi[i]], 3 * bag);
  const counts = state.tensors.classCounts.data.fill(0);
  for (const [bag, weight] of bags.weights.entries()) counts[table[3 * bag]] += weight;
  const [, spread] = centreAndSpread(Float64Array.from(marginalsOf(state, inputs).mu));
  return {
    meta: { ...state.meta, positive, offset, spread },
    tensors: { ...state.tensors, trainingBags: { shape: [bags.sizes.length, 3], data: table } },
  };
}

function newtonStep(likelihood: Likelihood, rows: Labelled, weights: Float64Array, offset: number): number {
  const [e, g, gamma, targets] = [0, 1, 2, 3].map(() => new Float64Array(rows.count));
  likelihood.expect(rows, { e, g, gamma, targets });
  const [slope, curvature] = [g, gamma].map((terms) => sum(terms.map((term, i) => term * weights[i])));
  return (slope - offset / OFFSET_PRIOR_VARIANCE) / (curvature + 1 / OFFSET_PRIOR_VARIANCE);
}

function classify(snapshot: BagSnapshot, rows: Rows): Float64Array {
  const { positive, offset } = snapshot.meta;
  const marginals = marginalsOf(snapshot, inputsOf(snapshot, rows));
  return predict(logit, { ...marginals, mu: marginals.mu.map((mean) => (2 * positive - 1) * (mean + offset)) });
}

function warnings({ state }: Trained<BagOptions, BagState>): string[] {
  if ((state.meta.spread ?? Math.exp(state.tensors.basis.data[LOG_VARIANCE] / 2)) >= FLAT_SPREAD) return [];
  return [
    'The model found nothing that tells the bags apart, and gives every row about the same probability. ' +
      'Train on more bags, or on fewer features: for text, lower --dimensions.',
  ];
}

function bagsTable({ state, lexicon }: Trained<BagOptions, BagState>): Table {
  const { data } = state.tensors.trainingBags;
  const learned = [...lexicon.authors.keys()].filter((bag) => data[3 * bag + 1] > 0);
  const column = (at: number): number[] => learned.map((bag) => data[3 * bag + at]);
  return {
    columns: [
      { name: 'bag', kind: 'text', values: learned.map((bag) => lexicon.authors[bag]) },
      { name: 'label', kind: 'text', values: column(0).map((c) => lexicon.labels[c]) },
      { name: 'rows', kind: 'number', values: column(1) },
      { name: 'positiveRows', kind: 'number', values: column(2) },
    ],
  };
}

export const gpBags: InMemoryModel<BagOptions, BagState, BagSnapshot> = {
  kind: 'gp-bags',
  summary: 'Gaussian process classifier of rows, learned from the labels of their bags',
  options: bagOptions,
  needs: (options) => ({ ...classifierNeeds(options), group: 'required' }),
  baseLocation: (options) => options.topicModel,
  tasks: gpc.tasks,
  isInMemory: ({ likelihood }, size) =>
    likelihood === 'gamma'
      ? withinRows(MAX_ROWS.gamma, 'The gamma likelihood', 'It is unstable on more. Leave --likelihood out.', size)
      : withinRows(MAX_ROWS.any, 'gp-bags', 'Train on a sample of whole bags.', size),
  fit,
  snapshot: (state) => snapshotOf(state) as BagSnapshot,
  ...scoringBy(classify),
  groups: ({ state, lexicon }) => new BagTally(lexicon.labels, state.meta.positive, state.tensors.classCounts.data),
  describe(trained) {
    const { options, state, lexicon } = trained;
    return {
      ...gpc.describe({ ...trained, options: asGpcOptions(options) }),
      likelihood: options.likelihood,
      boundPerRow: undefined,
      positive: lexicon.labels[state.meta.positive],
      bags: bagsTable(trained).columns[0].values.length,
      offset: state.meta.offset,
    };
  },
  warnings,
  tables: { bags: bagsTable },
};
