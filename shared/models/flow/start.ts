// The first state of `flow`, and the components that boosting adds to it.
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import { normalised } from '../../math/shares.js';
import { withRows, zeros } from '../../memory/tensors.js';
import type { Context, Trained } from '../model.js';
import { addToDiagonal } from '../numerics/cholesky.js';
import { type Cluster, fitClusters, seedCluster } from './clusters.js';
import { componentOf, countOrders, couplingsOf, drawOrders, startCouplings } from './component.js';
import { fitLatent } from './embedding.js';
import { momentsOf, pack, packedSize, sumMoments } from './gaussian.js';
import { columnNames, type Examples, examplesOf, quoted, tableInputs, topicInputs, vector } from './inputs.js';
import { defaultJitters } from './jitter.js';
import { densitiesOf } from './mixture.js';
import type { FlowOptions } from './options.js';
import { type FlowState, type Inputs, type Layout, type Learning, rowOf, snapshot, VERSION } from './state.js';
import { leadingAxes, orthonormalRows } from './subspace.js';
import { checkCodeLength, imageSides, viewDirections } from './views.js';

/** Each component holds two matrices of D², and fitting it takes D³. */
const MOST_COORDINATES = 1024;
const LEAST_ROWS = 5;
/** With fewer, even one Gaussian's covariance is mostly noise. */
const ROWS_A_COORDINATE = 3;
/** Without couplings, EM is all the training that the Gaussians get. */
const EM_ROUNDS = { beforeCouplings: 20, alone: 100 };
const START_ROWS = { least: 4000, aCoordinate: 100 };
/** A weight, Adam's moments, and the snapshots and gradients in flight; and likewise an entry of a Gaussian. */
const BYTES_A_NUMBER = 48;

function inputsOf(
  { options, corpus, lexicon }: Context<FlowOptions>,
  base: Trained | undefined,
  notes: string[],
): Inputs {
  if (base) return topicInputs(base);
  if (lexicon.fields.length === 0) {
    throw new InputError(
      'A flow reads text through its topics. Train a topic model first, and name it with --topic-model. If the input is a table, name its columns with --include-columns.',
    );
  }
  const inputs = tableInputs(corpus, lexicon.fields, options.image !== undefined, notes);
  const [across, down] = options.image ? imageSides(options.image) : [inputs.meta.width, 1];
  if (across * down === inputs.meta.width) return inputs;
  throw new InputError(
    `--image ${options.image} has ${across * down} pixels, but the input has ${inputs.meta.width} columns of numbers. Leave the others out with --exclude-columns.`,
  );
}

function usableSample(inputs: Inputs, { corpus: { sample }, lexicon }: Context<FlowOptions>, step?: number): Examples {
  const examples = examplesOf(inputs, sample, step);
  if (examples.weights.length >= LEAST_ROWS) return examples;
  const gaps = new Uint32Array(sample.width);
  for (const [at, value] of sample.features.entries()) gaps[at % sample.width] += Number(Number.isNaN(value));
  const gappy = [...inputs.tensors.fields.data].filter((d) => gaps[d] > 0).sort((a, b) => gaps[b] - gaps[a]);
  const cure =
    gappy.length > 0
      ? `Most often missing: ${quoted(gappy.map((d) => lexicon.fields[d]))}. Fill those in, or use --exclude-columns.`
      : sample.weights.includes(0)
        ? 'Check --weight-column.'
        : 'Give it more.';
  throw new InputError(
    `A flow needs ${LEAST_ROWS} complete rows or more, and has ${examples.weights.length} of ${sample.count}. ${cure}`,
  );
}

function chooseJitters(inputs: Inputs, context: Context<FlowOptions>, notes: string[]): Float64Array {
  const { jitter, image } = context.options;
  if (jitter !== undefined) return inputs.tensors.spreads.data.map((spread) => jitter / spread);
  const { jitters, determined } = defaultJitters(usableSample(inputs, context), image !== undefined);
  const names = columnNames(inputs, context.lexicon);
  if (determined.length > 0 && !inputs.meta.inputs.topics) {
    notes.push(
      `${quoted(determined.map((d) => ({ name: names[d] })))}: constant, or fixed by the columns before, as a copy or a sum is. That raises every log density, and a row that departs from it is very unusual. --exclude-columns leaves it out.`,
    );
  }
  return jitters;
}

/** Enough of the sample to place Gaussians that couplings will correct. */
function firstRows({ points, weights }: Examples, components: number): Examples {
  const width = points.length / weights.length;
  const rows = Math.max(START_ROWS.least, START_ROWS.aCoordinate * components * width);
  return { points: points.subarray(0, rows * width), weights: weights.subarray(0, rows) };
}

/** P, if there is room for the mixture. */
function countWeights(layout: Layout, { options, memoryBytes }: Context<FlowOptions>): number {
  const size = couplingsOf(layout, drawOrders(layout, new Random(0))).at(-1)?.to ?? 0;
  const bytes = BYTES_A_NUMBER * options.components * (size + packedSize(layout.width));
  if (bytes <= memoryBytes) return size;
  throw new InputError(
    `This flow needs ${Math.ceil(bytes / 2 ** 30)} GB, more than the job has. Lower --components, --couplings or --hidden.`,
  );
}

function freshLearning(stages: number, notes: string[]): Learning {
  return {
    revision: 0,
    settled: 0,
    stages,
    stage: 0,
    stageSteps: 0,
    rows: 0,
    leftOut: 0,
    gain: 0,
    heldOutGain: 0,
    isHeldOut: false,
    notes,
  };
}

/** The shares of the others shrink to make room. */
function addComponent(state: FlowState, cluster: Cluster, seed: number): void {
  const { meta, tensors } = state;
  const c = meta.active++;
  const random = new Random(seed, c);
  rowOf(tensors.gaussians, c).set(pack(cluster, tensors.rotation.data, meta.view));
  rowOf(tensors.orders, c).set(drawOrders(meta, random));
  startCouplings(componentOf(state, c), random);
  tensors.shares.data = tensors.shares.data.map((share, k) => (k === c ? cluster.share : share * (1 - cluster.share)));
  meta.learning.revision++;
}

/** Freezes the mixture, and adds a component where it fits the sample worst. */
export function boost(state: FlowState, context: Context<FlowOptions>): void {
  const { meta } = state;
  const examples = usableSample(state, context, meta.step);
  const { logs } = densitiesOf(state, examples.points);
  const cluster = seedCluster(examples, logs, 1 / (2 * (meta.active + 1)), new Random(context.seed, meta.active, 1));
  meta.frozen = meta.active;
  addComponent(state, cluster, context.seed);
}

/** A trained flow with room for more components, and the first of them. */
function growBase(context: Context<FlowOptions>, base: Trained): FlowState {
  const { options, lexicon } = context;
  if (base.kind !== 'flow') throw new InputError(`--base must name a flow, but ${options.base} holds ${base.kind}.`);
  const old = base.state as FlowState;
  const [{ meta }, { components }] = [snapshot(old), options];
  if (old.tensors.axes.data.length > 0) throw new InputError('--base: a flow with --embed has one component only.');
  if (components <= meta.active)
    throw new InputError(`${options.base} has ${meta.active} components already. Set --components to more than that.`);
  countWeights(meta, context);
  const fields = old.tensors.fields.data.map((d) => {
    const { name } = base.lexicon.fields[d];
    const place = lexicon.fields.findIndex((field) => field.name === name && field.kind === 'number');
    if (place >= 0) return place;
    throw new InputError(`${options.base} reads the numbers of column ${JSON.stringify(name)}. Add it to the input.`);
  });
  const byComponent = (['shares', 'gaussians', 'orders', 'weights', 'moments', 'norms'] as const).map((name) => [
    name,
    withRows<Float32Array | Float64Array | Uint32Array>(old.tensors[name], components),
  ]);
  const state: FlowState = {
    meta: { ...meta, step: 0, learning: freshLearning(components - meta.active + 1, []) },
    tensors: { ...old.tensors, ...Object.fromEntries(byComponent), fields: vector(fields) },
  };
  boost(state, context);
  return state;
}

export function start(context: Context<FlowOptions>, base?: Trained): FlowState {
  const { options, seed, lexicon } = context;
  if (base && options.base) return growBase(context, base);
  const { components, couplings, hidden, embed } = options;
  if (embed && components > 1) throw new InputError('--embed is for one flow. Leave --components out.');
  const [notes, random] = [[] as string[], new Random(seed)];
  const inputs = inputsOf(context, base, notes);
  const { width } = inputs.meta;
  if (width > MOST_COORDINATES) {
    const cure = base ? 'Use a model with fewer topics' : 'Choose some with --include-columns';
    throw new InputError(`A flow takes up to ${MOST_COORDINATES} coordinates, and a row has ${width}. ${cure}.`);
  }
  if (width === 1) notes.push('With one column the model is a Gaussian mixture. More --components make it finer.');
  inputs.tensors.jitters = vector(chooseJitters(inputs, context, notes));
  const examples = usableSample(inputs, context, 0);
  if (examples.weights.length < ROWS_A_COORDINATE * width)
    notes.push(
      `${examples.weights.length} rows are too few to fit ${width} coordinates well. Add rows, or drop columns.`,
    );
  const overall = momentsOf(sumMoments(examples.points, examples.weights), width);
  const directions = viewDirections(options, columnNames(inputs, lexicon), overall.covariance, random);
  const layout = { width, view: directions.length / width, couplings, hidden };
  const [size, sides] = [countWeights(layout, context), layout.view > 0 ? width : 0];
  const isBoosted = options.boost && components > 1;
  const learning = freshLearning(isBoosted ? components + 1 : 1, notes);
  const state: FlowState = {
    meta: {
      version: VERSION,
      ...inputs.meta,
      ...layout,
      keepsComponents: options.componentsKept !== undefined,
      active: 0,
      frozen: 0,
      step: 0,
      learning,
    },
    tensors: {
      ...inputs.tensors,
      shares: zeros(Float64Array, components),
      gaussians: zeros(Float64Array, components, packedSize(width)),
      overall: vector(pack(overall)),
      latent: zeros(Float64Array, embed ? packedSize(width) : 0),
      axes: zeros(Float64Array, 0, width),
      rotation: { shape: [sides, width], data: orthonormalRows(directions, width, sides) },
      orders: zeros(Uint32Array, components, countOrders(layout), width),
      weights: zeros(Float32Array, components, size),
      quantiles: zeros(Float64Array, 0),
      moments: zeros(Float64Array, components, 2, size),
      norms: zeros(Float64Array, components),
      latentSums: zeros(Float64Array, embed ? 1 + width + width * width : 0),
    },
  };
  const { tensors } = state;
  if (embed) {
    checkCodeLength('--embed', embed, width);
    tensors.axes = { shape: [embed, width], data: leadingAxes(overall.covariance, embed, random) };
    tensors.latent.data.set(fitLatent({ ...overall, mean: new Float64Array(width) }, tensors.axes.data));
    // Centred but not whitened, since white points have no leading axes.
    const identity = new Float64Array(width * width);
    addToDiagonal(width, identity, 1);
    addComponent(state, { mean: overall.mean, covariance: identity, share: 1 }, seed);
    return state;
  }
  const rounds = size > 0 ? EM_ROUNDS.beforeCouplings : EM_ROUNDS.alone;
  const clusters = fitClusters(
    size > 0 ? firstRows(examples, components) : examples,
    isBoosted ? 1 : components,
    rounds,
    random,
  );
  for (const cluster of clusters) addComponent(state, cluster, seed);
  tensors.shares.data.set(normalised(clusters.map(({ share }) => share)));
  return state;
}
