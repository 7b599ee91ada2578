// The classifier's state and snapshot: the engine's, with the features and the classes beside it.
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import { type StateDict, type Tensor, withRows } from '../../memory/tensors.js';
import { checkClassWeights, checkLabels, countClasses, listLabels, weighClasses } from '../classify/classes.js';
import { type Encoder, type EncoderMeta, encode, fitEncoder, growEncoder } from '../classify/features.js';
import { atRevision, nest, unnest } from '../classify/nesting.js';
import { fitRanks, rankNumbers } from '../classify/ranks.js';
import type { SparseRows } from '../classify/words.js';
import type { Context, ReusedSlots, Trained } from '../model.js';
import { checkRoom } from '../multinomial/regression.js';
import { checkVersion } from '../version.js';
import { LOG_LENGTHS, LOG_VARIANCE, pointsStart } from './basis.js';
import { embed, type NetworkMeta, startNetwork } from './deep-kernel.js';
import { chooseCandidates, defaultInducing, groupsOfClass, placePoints, radiusOf } from './inducing.js';
import { countLatents, type LikelihoodName, likelihoodFor, likelihoods } from './likelihoods/index.js';
import { growLinear, type LinearMeta } from './linear-part.js';
import { type GpOptions, layerWidths } from './options.js';
import {
  addLatents,
  type PosteriorMeta,
  type PosteriorTensors,
  splitLatent,
  startPosterior,
  type ViewMeta,
  type ViewTensors,
  viewOf,
} from './posterior.js';
import { fitProjection, type Projection, placeTerms, project } from './projection.js';
import { corpusRows, type Plan, planOf } from './schedule.js';

/** Of the stored state. Version 2 adds ranks, a network and the linear part; a state with none of them is version 1. */
export const VERSION = 2;
export const JITTER = 1e-6;
/** Bytes for each of the J·M² entries: the state, snapshots, sums in flight, and a checkpoint being written. */
const BYTES_AN_ENTRY = 64;
/** The working matrices of a step take as much as this many more latents. */
const WORKING_LATENTS = 8;

/** The choices that shape a classifier. */
export type Design = {
  ranks: boolean;
  ard: boolean;
  kernel: GpOptions['kernel'];
  /** The layers' widths; empty for no network. */
  network: number[];
  inducing?: number;
  /** A factor on the usual number of steps. */
  effort?: number;
  /** The kernel's, at the start. It is 1 otherwise. */
  amplitude?: number;
};

/** `trials` describes each design that was tried, with its held-out NLL. */
export type Tuned = Design & { trials: { design: string; nll: number }[] };

export function designOf({ ard, kernel, network, inducing }: GpOptions): Design {
  return { ranks: false, ard, kernel, network: network === undefined ? [] : layerWidths(network), inducing };
}

type ClassifierMeta = {
  likelihood: LikelihoodName;
  classes: number;
  /** The step at which a stream last brought a class. */
  classAddedAt?: number;
  encoder: EncoderMeta;
  /** Rises when the features' tensors change. */
  encoderRevision: number;
  corpusRows: number;
  /** The factor on the latents when predicting. Training never reads it. */
  sharpness: number;
  /** The step at which it was last fitted. */
  sharpenedAt: number;
  /** Whether the next steps will move the basis. */
  learning: boolean;
  /** Groups of new classes' rows that have no inducing point yet. */
  waiting: number[];
  plan?: Plan;
  network?: NetworkMeta;
  /** What `--tune` chose, which stands in for the options. */
  tuned?: Tuned;
  /** For text: the linear part, whose tensors are nested as `linear`. */
  linear?: LinearMeta;
};

/** Beside these stand the encoder's tensors, nested as `features`, with the words' `projection` or the `quantiles` of ranks. */
type ClassifierTensors = { classWeights: Tensor<Float64Array>; classCounts: Tensor<Float64Array> };

export type GpSnapshot = StateDict<ViewMeta & ClassifierMeta, ViewTensors & ClassifierTensors>;

export type GpState = StateDict<
  PosteriorMeta & ClassifierMeta & { version: number; radius: number; learnedRows: number; boundPerRow: number },
  PosteriorTensors & ClassifierTensors
>;

const FEATURES = 'features';
/** The tensors of the optional parts that workers and scorers read. */
const SHARED_EXTRAS = ['network', 'linear_means'];

export function encoderOf({ meta, tensors }: GpSnapshot): Encoder {
  return { meta: meta.encoder, tensors: unnest(FEATURES, tensors) };
}

function inputsFrom(encoder: Encoder, rows: Rows): Float64Array {
  const features = encode(encoder, rows);
  const { projection, quantiles, valueSlots } = encoder.tensors;
  if (!(features instanceof Float64Array)) return project(projection as Projection, features);
  if (!quantiles) return features;
  return rankNumbers(features, encoder.meta.width, valueSlots.data, quantiles as Tensor<Float64Array>);
}

/** The rows as a network sees them, or without one the kernel. */
export function encodedOf(snapshot: GpSnapshot, rows: Rows): Float64Array {
  return inputsFrom(encoderOf(snapshot), rows);
}

/** [rows, D] */
export function inputsOf(snapshot: GpSnapshot, rows: Rows): Float64Array {
  return embed(snapshot, encodedOf(snapshot, rows));
}

function chooseLikelihood({ options, lexicon: { labels } }: Context<GpOptions>): LikelihoodName {
  const name = likelihoodFor(options.likelihood, labels.length);
  if (!likelihoods[name].binary || labels.length <= 2) return name;
  throw new InputError(
    `The ${name} likelihood is for two classes, but the label column has ${labels.length}: ${listLabels(labels)}. ` +
      'Leave --likelihood out, or choose one-vs-each.',
  );
}

export function mostInducing(latents: number, { memoryBytes }: Context<unknown>): number {
  return Math.floor(Math.sqrt(memoryBytes / (BYTES_AN_ENTRY * (latents + WORKING_LATENTS))));
}

function checkMemory(inducing: number, latents: number, context: Context<GpOptions>): void {
  const { memoryBytes, lexicon } = context;
  const most = mostInducing(latents, context);
  if (inducing <= most) return;
  throw new InputError(
    `${inducing} inducing points for ${lexicon.labels.length} classes need more than the ` +
      `${(memoryBytes / 2 ** 30).toFixed(1)} GiB of memory here. Use --inducing ${most} or fewer.`,
  );
}

export function startState(context: Context<GpOptions>, base?: Trained, design = designOf(context.options)): GpState {
  const { options, corpus, lexicon } = context;
  const { labels } = lexicon;
  checkLabels(labels, corpus);
  checkClassWeights(options.classWeights, labels, corpus);
  const likelihood = chooseLikelihood(context);
  const latents = countLatents(likelihoods[likelihood], labels.length);
  const wanted = design.inducing ?? defaultInducing(corpus.rows, latents, corpus.endless, design.network.length > 0);
  checkMemory(corpus.endless ? wanted : Math.min(wanted, corpus.rows), latents, context);

  const random = new Random(context.seed);
  const encoder = fitEncoder(corpus, lexicon, base);
  if (encoder.meta.source === 'words') {
    const words = encode(encoder, corpus.sample) as SparseRows;
    const rank = corpus.endless ? Infinity : Math.min(corpus.sample.count, encoder.meta.width);
    encoder.tensors.projection = fitProjection(words, encoder.meta.width, Math.min(options.dimensions, rank), random);
  }
  if (design.ranks && encoder.meta.source === 'table') {
    const { meta, tensors } = encoder;
    tensors.quantiles = fitRanks(inputsFrom(encoder, corpus.sample), meta.width, tensors.valueSlots.data);
  }
  const widths = [encoder.tensors.projection?.shape[1] ?? encoder.meta.width, ...design.network];
  const width = widths[widths.length - 1];
  const network = widths.length > 1 ? startNetwork(widths, random) : undefined;
  const deep = { meta: network ? { network: network.meta } : {}, tensors: network?.tensors ?? {} };
  const candidates = embed(deep, inputsFrom(encoder, chooseCandidates(corpus.sample, wanted, random)));
  const points = placePoints(candidates, width, wanted, corpus.endless, random);
  const radius = radiusOf(candidates, width);

  const shape = { inducing: points.length / width, width, kernel: design.kernel, jitter: JITTER };
  const theta = new Float32Array(pointsStart(shape) + points.length).fill(Math.log(radius), LOG_LENGTHS);
  theta[LOG_VARIANCE] = 2 * Math.log(design.amplitude ?? 1);
  theta.set(points, pointsStart(shape));
  const learned = likelihoods[likelihood].learned?.map(({ start }) => start) ?? [];
  const { meta, tensors } = startPosterior(shape, theta, latents, learned);
  const counts = countClasses(corpus.sample, new Float64Array(labels.length));
  return {
    meta: {
      ...meta,
      ...deep.meta,
      version: network || encoder.tensors.quantiles ? VERSION : 1,
      plan: planOf(corpus, latents, network !== undefined, design.effort),
      likelihood,
      classes: labels.length,
      encoder: encoder.meta,
      encoderRevision: 0,
      corpusRows: corpusRows(corpus, 0),
      sharpness: 1,
      sharpenedAt: 0,
      learning: false,
      waiting: [],
      radius,
      learnedRows: 0,
      boundPerRow: 0,
    },
    tensors: {
      ...tensors,
      ...deep.tensors,
      ...nest(FEATURES, encoder.tensors),
      classCounts: { shape: [labels.length], data: counts },
      classWeights: { shape: [labels.length], data: weighClasses(options.classWeights, labels, counts) },
    },
  };
}

export function snapshotOf(state: GpState): GpSnapshot {
  checkVersion(state.meta.version, VERSION);
  const view = viewOf(state);
  const { classWeights, classCounts } = state.tensors;
  const features = nest(FEATURES, atRevision(state.meta.encoderRevision, encoderOf(state).tensors));
  const extras = Object.fromEntries(Object.entries(state.tensors).filter(([name]) => SHARED_EXTRAS.includes(name)));
  if (state.meta.linear?.isFixed) extras.linear_means = { ...extras.linear_means, revision: 0 };
  return {
    meta: view.meta,
    tensors: { ...view.tensors, ...features, classWeights, classCounts, ...extras },
  };
}

export function growState(state: GpState, reused: ReusedSlots, context: Context<GpOptions>): void {
  const { meta } = state;
  const { labels } = context.lexicon;
  // Whatever is refused is refused before the state changes.
  const likelihood = chooseLikelihood(context);
  const latents = countLatents(likelihoods[likelihood], labels.length);
  if (latents > meta.latents) checkMemory(meta.inducing, latents, context);
  if (meta.linear && labels.length > meta.classes) checkRoom(meta.encoder.width, context);
  growLinear(state, labels.length, growFeatures(state, reused.terms, context));
  if (labels.length === meta.classes) return;
  if (likelihood !== meta.likelihood) splitLatent(state);
  addLatents(state, latents);
  meta.likelihood = likelihood;
  meta.classAddedAt = meta.step;
  addClassSlots(state, context);
}

export function addClassSlots({ meta, tensors }: GpState, context: Context<GpOptions>): void {
  const { labels } = context.lexicon;
  for (; meta.classes < labels.length; meta.classes++) meta.waiting.push(...groupsOfClass(meta.classes));
  tensors.classCounts = withRows(tensors.classCounts, labels.length);
  const weights = weighClasses(context.options.classWeights, labels, tensors.classCounts.data);
  tensors.classWeights = { shape: [labels.length], data: weights };
}

/** Returns the features that are new or have a new meaning. */
export function growFeatures(state: GpState, reusedTerms: number[], { lexicon, seed }: Context<GpOptions>): number[] {
  const encoder = encoderOf(state);
  const projection = encoder.tensors.projection as Projection | undefined;
  const fresh = growEncoder(encoder, lexicon, reusedTerms);
  if (!fresh) return [];
  state.meta.encoderRevision++;
  if (projection) {
    const grown = withRows(projection, encoder.meta.width);
    placeTerms(grown, fresh, new Random(seed, state.meta.encoderRevision));
    encoder.tensors.projection = grown;
  }
  Object.assign(state.tensors, nest(FEATURES, encoder.tensors));
  return fresh;
}
