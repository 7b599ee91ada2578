// The ranking's options, state and snapshot, and how it is fitted.
import { z } from 'zod';
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import { Arena } from '../../memory/arena.js';
import { type StateDict, type Tensor, zeros } from '../../memory/tensors.js';
import { listLabels } from '../classify/classes.js';
import { fitEncoder } from '../classify/features.js';
import { atRevision } from '../classify/nesting.js';
import { classifierOptions } from '../classify/options.js';
import { forEachEntry } from '../linear/design.js';
import {
  defaultScale,
  encodeAll,
  type Features,
  type FeaturesMeta,
  featuresOf,
  keepFeatures,
  nestFeatures,
  scoreFeatures,
  selectColumns,
  shareFeatures,
} from '../linear/features.js';
import { DEFAULT_FEATURES, linearOptions } from '../linear/options.js';
import { converge, gaussianAt, type Moments, type Posterior, solve, startPosterior } from '../linear/posterior.js';
import type { Examples, RuleName } from '../linear/rules.js';
import { type Learning, type Schedule, startLearning } from '../linear/schedule.js';
import { VERSION } from '../linear/state.js';
import type { Context, Trained } from '../model.js';
import type { KeyedStatistic } from '../statistics.js';
import { checkVersion } from '../version.js';
import { checkItemCount, countedPairs, countPairs, countResults } from './counts.js';
import { drawExactly, takeMoments } from './exact.js';
import { type ItemFeatures, pairExamples, pairsOf } from './pairs.js';

/** A sweep of the exact method's Gibbs sampler costs judgements + items². */
export const MAX_EXACT = { judgements: 5000, width: 100 };
const DRAWS = 10_000;
/** Items × features: 200 MB. */
const MAX_ITEM_CELLS = 5e7;

export const rankingOptions = z.strictObject({
  method: z
    .enum(['quadrature', 'mean-field', 'exact'])
    .default('quadrature')
    .describe(
      `how the posterior is found; exact draws from it, for up to ${MAX_EXACT.width} items and ${MAX_EXACT.judgements} judgements`,
    ),
  items: z
    .string()
    .min(1)
    .optional()
    .describe(
      'a file with a row for each item (column item or id) and its text or columns; scores then follow from those',
    ),
  ...linearOptions('tf-idf'),
  topicModel: classifierOptions.topicModel,
});

export type RankingOptions = z.infer<typeof rankingOptions>;

type Meta = { version: number; features?: FeaturesMeta; sampler?: string };

/** With features there is also `items`, and for the exact method `draws`: see `partsOf`. */
export type RankingSnapshot = StateDict<Meta & { rule: RuleName }, Moments & { results: Tensor<Float64Array> }>;

export type RankingState = Learning &
  StateDict<
    Meta & { seed: number; isFitted: boolean },
    {
      /** [items, 2]: wins and losses */
      results: Tensor<Float64Array>;
      /** Without features: the ordered pairs that have been judged, and their wins. */
      pairKeys: Tensor<Uint32Array>;
      pairWins: Tensor<Float64Array>;
    }
  >;

export function partsOf({ meta, tensors }: RankingSnapshot): {
  features?: Features;
  items: ItemFeatures;
  draws?: Float32Array;
} {
  const { items, draws } = tensors as Partial<Record<'items' | 'draws', Tensor<Float32Array>>>;
  return {
    features: meta.features && featuresOf({ meta: { features: meta.features }, tensors }),
    items,
    draws: draws?.data,
  };
}

export function snapshotOf(state: RankingState): RankingSnapshot {
  const { version, features, rule, updates } = state.meta;
  checkVersion(version, VERSION);
  const { means, covariances, results } = state.tensors;
  const parts = partsOf(state);
  return {
    meta: { version, rule, ...(features && { features }) },
    tensors: {
      ...(atRevision(updates, { means, covariances }) as Moments),
      ...(parts.features && shareFeatures(parts.features)),
      ...(parts.items && atRevision(0, { items: parts.items })),
      ...(parts.draws && { draws: { shape: [parts.draws.length], data: parts.draws } }),
      results,
    },
  };
}

export function addResults({ data: results }: Tensor<Float64Array>, { keys, data }: KeyedStatistic): void {
  for (const [k, item] of keys.entries()) for (const side of [0, 1]) results[2 * item + side] += data[2 * k + side];
}

export function keepPairs({ tensors }: RankingState, { keys, data }: KeyedStatistic<Float64Array>): void {
  tensors.pairKeys = { shape: [keys.length], data: keys };
  tensors.pairWins = { shape: [keys.length], data };
}

/** Where there are too many features, those stay that best tell the items that win from those that lose. */
function describeItems(
  described: Rows,
  context: Context<RankingOptions>,
  base?: Trained,
): { features: Features; items: Tensor<Float32Array> } {
  const { options, corpus, lexicon } = context;
  const known = new Set(described.authors);
  const absent = lexicon.authors.filter((_, item) => !known.has(item));
  if (absent.length > 0) {
    throw new InputError(
      `${options.items} does not describe ${absent.length} of the judged items: ${listLabels(absent)}. ` +
        'Add a row for each, with its name in a column called item or id.',
    );
  }
  const results = zeros(Float64Array, described.count, 2);
  addResults(results, countResults(pairsOf(corpus.sample, described.count), new Arena()));
  const [wins, losses] = [0, 1].map((side) =>
    Float64Array.from(described.authors, (item) => results.data[2 * item + side]),
  );
  const games = wins.map((won, i) => won + losses[i]);
  const encoder = fitEncoder({ ...corpus, sample: described, rows: described.count, endless: false }, lexicon, base);
  const all = encodeAll(encoder, options.words, described);
  const scores = scoreFeatures(
    all,
    wins.map((won, i) => (won - losses[i]) / (games[i] || 1)),
    games,
  );
  const features = keepFeatures(
    encoder,
    { words: options.words, intercept: false },
    scores,
    options.maxFeatures ?? DEFAULT_FEATURES,
  );
  const { width } = features.meta;
  if (described.count * width > MAX_ITEM_CELLS) {
    const most = Math.floor(MAX_ITEM_CELLS / described.count);
    throw new InputError(
      `${described.count} items with ${width} features each are too many. Use --max-features ${most}.`,
    );
  }
  const items = zeros(Float32Array, described.count, width);
  forEachEntry(selectColumns(features, all), (i, j, value) => {
    items.data[described.authors[i] * width + j] = value;
  });
  return { features, items };
}

function priorOf({ method, priorScale }: RankingOptions, width: number, features?: Features): Posterior {
  const scales = new Float64Array(width).fill(priorScale ?? (features ? defaultScale(features.meta) : 1));
  return startPosterior(method === 'mean-field' ? method : 'probit-quadrature', 'gaussian', scales);
}

function drawInto(state: RankingState, examples: Examples): void {
  const { design, weights } = examples;
  const judgements = weights.reduce((sum, weight) => sum + weight, 0);
  checkExactSize(judgements, design.width);
  if (!weights.every(Number.isInteger))
    throw new InputError('--method exact needs whole weights and no ties. Use --method quadrature.');
  const { sampler, draws } = drawExactly(examples, state.tensors.scales.data, DRAWS, new Random(state.meta.seed));
  takeMoments(draws, gaussianAt(state.tensors));
  Object.assign(state.tensors, { draws: { shape: [DRAWS, design.width], data: draws } });
  state.meta.sampler = sampler;
}

export function checkExactSize(judgements: number, width: number): void {
  if (judgements <= MAX_EXACT.judgements && width <= MAX_EXACT.width) return;
  const found = width > MAX_EXACT.width ? `${width} items or features` : `${judgements} judgements`;
  throw new InputError(
    `--method exact takes up to ${MAX_EXACT.width} items or features and ${MAX_EXACT.judgements} judgements, and the input has ${found}. ` +
      'Use --method quadrature.',
  );
}

function fitExamples(state: RankingState, examples: Examples, { method }: RankingOptions): void {
  if (method === 'exact') drawInto(state, examples);
  else converge(state, new Map([[0, examples]]));
}

/** Without features: fits the counts afresh. */
export function fitCounts(state: RankingState, options: RankingOptions): void {
  const { meta, tensors } = state;
  const [items] = tensors.results.shape;
  const prior = priorOf(options, items);
  Object.assign(meta, prior.meta, { updates: meta.updates + 1, isFitted: true });
  Object.assign(tensors, prior.tensors);
  fitExamples(state, pairExamples(countedPairs(tensors.pairKeys.data, tensors.pairWins.data), items), options);
}

/** In memory this is the whole fit. On a stream, counting starts from nothing, and features start from the sample. */
export function startState(
  context: Context<RankingOptions>,
  base: Trained | undefined,
  kind: Schedule['kind'],
): RankingState {
  const { options, corpus, lexicon, seed } = context;
  const count = lexicon.authors.length;
  const { features, items } = corpus.items
    ? describeItems(corpus.items, context, base)
    : { features: undefined, items: undefined };
  if (!features && base) throw new InputError("--topic-model needs the items' text. Give it with --items.");
  if (!features) checkItemCount(count);
  const width = features?.meta.width ?? count;
  const pairs = pairsOf(corpus.sample, count);
  const posterior = priorOf(options, width, features);
  if (!features) solve(posterior);
  else if (options.method !== 'exact') converge(posterior, new Map([[0, pairExamples(pairs, width, items)]]));
  const { meta, tensors } = startLearning(posterior, features ? kind : 'in-memory', corpus);
  const state: RankingState = {
    meta: { ...meta, version: VERSION, seed, isFitted: true, ...(features && { features: features.meta }) },
    tensors: {
      ...tensors,
      ...(features && { ...nestFeatures(features), items }),
      results: zeros(Float64Array, count, 2),
      pairKeys: zeros(Uint32Array, 0),
      pairWins: zeros(Float64Array, 0),
    },
  };
  if (kind !== 'in-memory') return state;
  addResults(state.tensors.results, countResults(pairs, new Arena()));
  if (!features) {
    keepPairs(state, countPairs(pairs, new Arena()));
    fitCounts(state, options);
  } else if (options.method === 'exact') drawInto(state, pairExamples(pairs, width, items));
  return state;
}
