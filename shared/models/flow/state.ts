// The state of `flow`. D is the number of coordinates, C that of components, and P that of one component's weights.
import { InputError } from '../../errors.js';
import type { Floats, StateDict, Tensor } from '../../memory/tensors.js';
import type { TopicsMeta } from '../classify/topic-shares.js';

export const VERSION = 1;

export type Layout = {
  /** D */
  width: number;
  /** The first so many rotated coordinates are the view, and the rest the detail. It is 0 without a view. */
  view: number;
  couplings: number;
  hidden: number;
};

/** How a row becomes a point. */
export type InputsMeta = {
  /** The logarithm of the volume, in the input's units, of a point's unit cube. */
  logVolume: number;
  isImage?: boolean;
  /** Of text: the frozen topic model, the length of its scores, and some words of each topic that is not empty. */
  topics?: { model: TopicsMeta; slots: number; labels: string[] };
};

/** Beside these stand a topic model's tensors, nested as `topics`. */
export type InputTensors = {
  /** [D], of a table: each coordinate's field, and its centre and spread. */
  fields: Tensor<Uint32Array>;
  centres: Tensor<Float64Array>;
  spreads: Tensor<Float64Array>;
  /** [D]: the standard deviation of the noise in training. */
  jitters: Tensor<Float64Array>;
};

export type Inputs = StateDict<{ inputs: InputsMeta; width: number }, InputTensors>;

type FlowMeta = Layout & {
  version: number;
  inputs: InputsMeta;
  /** The view is of principal components, whose values a score gives. */
  keepsComponents: boolean;
  /** Components that exist so far. Those before `frozen` are not learning. */
  active: number;
  frozen: number;
  step: number;
};

type FlowTensors = InputTensors & {
  /** [C]: π */
  shares: Tensor<Float64Array>;
  /** Packed as in gaussian.ts. [C, …]: what each component whitens by. */
  gaussians: Tensor<Float64Array>;
  /** One Gaussian for all rows, which `evaluate` compares with. */
  overall: Tensor<Float64Array>;
  /** Of the compressive flow, else empty: the density of z, and its axes U as [embedding, D]. */
  latent: Tensor<Float64Array>;
  axes: Tensor<Float64Array>;
  /** With a view, else empty. [D, D]: Qᵀ, whose first rows span it. */
  rotation: Tensor<Float64Array>;
  /** [C, pairs + 1, D]: the orders of coordinates from which the couplings take their halves. */
  orders: Tensor<Uint32Array>;
  /** [C, P] */
  weights: Tensor<Floats>;
  /** The log densities of the held-out points, ascending. */
  quantiles: Tensor<Float64Array>;
};

/** The snapshot. */
export type Flow = StateDict<FlowMeta, FlowTensors>;

export type Learning = {
  /** Rises when the tensors change that seldom do; `settled` does so for the quantiles. */
  revision: number;
  settled: number;
  /** A stage trains one new component, or at last all. `stageSteps` are those of the present one. */
  stages: number;
  stage: number;
  stageSteps: number;
  /** Rows met, and those of them that were left out for a missing or a wild value. */
  rows: number;
  leftOut: number;
  /** Nats a row by which the couplings beat the Gaussians that they start from: in the last step, and on held-out rows. */
  gain: number;
  heldOutGain: number;
  /** False where training rows stood in for the held-out ones. */
  isHeldOut: boolean;
  /** What the start found that a user should know. */
  notes: string[];
};

export type FlowState = StateDict<
  FlowMeta & { learning: Learning },
  FlowTensors & {
    /** [C, 2, P]: Adam's. */
    moments: Tensor<Float64Array>;
    /** [C]: the running mean of each gradient's norm. */
    norms: Tensor<Float64Array>;
    /** Of the compressive flow: the sums of `sumMoments` over recent z. */
    latentSums: Tensor<Float64Array>;
  }
>;

/** One place along a tensor's first axis. */
export function rowOf<Data extends Floats | Uint32Array>({ shape, data }: Tensor<Data>, row: number): Data {
  const size = data.length / shape[0];
  return data.subarray(row * size, (row + 1) * size) as Data;
}

export function snapshot(state: FlowState): Flow {
  const { learning, ...meta } = state.meta;
  if (meta.version > VERSION)
    throw new InputError(`This flow has format ${meta.version}. Upgrade varistream to read it.`);
  const { moments: _, norms: __, latentSums: ___, shares, weights, quantiles, ...steady } = state.tensors;
  const marked = Object.entries(steady).map(([name, tensor]) => [name, { ...tensor, revision: learning.revision }]);
  const changing = { shares, weights, quantiles: { ...quantiles, revision: learning.settled } };
  return { meta, tensors: { ...Object.fromEntries(marked), ...changing } };
}
