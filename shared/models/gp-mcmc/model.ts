// `gp-mcmc`: replaces a trained classifier's Gaussian posterior with samples.
import { z } from 'zod';
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import type { Tensor } from '../../memory/tensors.js';
import { listLabels, weighRows } from '../classify/classes.js';
import { classifierNeeds } from '../classify/options.js';
import { LOG_LENGTHS, LOG_VARIANCE } from '../gp/basis.js';
import { gpc } from '../gp/classifier.js';
import { checkColumns, fitWhole, requireBase, withinRows } from '../gp/in-memory.js';
import { likelihoods } from '../gp/likelihoods/index.js';
import type { Likelihood } from '../gp/likelihoods/likelihood.js';
import type { Examples } from '../gp/local-step.js';
import type { GpOptions } from '../gp/options.js';
import { predict } from '../gp/predict.js';
import { asGpc, asGpcOptions, scoringBy } from '../gp/scoring.js';
import { type GpSnapshot, type GpState, inputsOf, snapshotOf, startState } from '../gp/state.js';
import type { Context, InMemoryModel, Table, Trained } from '../model.js';
import { Projected, sampleChain } from './chain.js';
import { effectiveSamples } from './hamiltonian.js';

/** Each of some thousands of leapfrog steps passes over all rows and classes. */
const LIMITS = { rows: 10_000, rowsTimesClasses: 60_000 };
/** Bytes for each stored value: the draws, a copy for threads, and a checkpoint being written. */
const BYTES_A_VALUE = 32;
/** Latent values that are predicted at once, which bounds the memory of scoring. */
const BLOCK_VALUES = 2 ** 18;

const mcmcOptions = z.strictObject({
  base: z
    .string()
    .min(1)
    .optional()
    .describe('location of a gpc that was trained on the same input (default: one is trained first)'),
  inducing: z
    .int()
    .min(1)
    .max(1024)
    .optional()
    .describe("without --base: inducing points (default: by the data's size)"),
  samples: z.int().min(10).max(10_000).default(200).describe('draws to keep; scoring takes time in proportion'),
  sampleKernel: z.boolean().default(false).describe('sample the amplitude and the length scale too'),
});

type McmcOptions = z.infer<typeof mcmcOptions>;
type Sampled = {
  tensors: {
    /** [S, J, M] */
    draws: Tensor<Float64Array>;
    /** [S, 2], or [1, 2] if the kernel was not sampled */
    kernelShifts: Tensor<Float64Array>;
  };
};
type McmcSnapshot = GpSnapshot & Sampled;
/** The rest is the state of the classifier that was refined. */
type McmcState = GpState &
  Sampled & { meta: { ard: boolean; acceptance: number }; tensors: { logLikelihoods: Tensor<Float64Array> } };

function checkBase({ meta }: GpState, { options, lexicon, memoryBytes }: Context<McmcOptions>): void {
  if (likelihoods[meta.likelihood].sites) {
    throw new InputError(
      `The model at --base was trained with ${meta.likelihood}, which gives no density to sample from. ` +
        'Train it again with --likelihood left out.',
    );
  }
  if (meta.classes < 2) throw new InputError('The model at --base has seen one class only. Train it on this input.');
  if (lexicon.labels.length > meta.classes) {
    const unknown = listLabels(lexicon.labels.slice(meta.classes));
    throw new InputError(`The model at --base does not know the label ${unknown}. Train it on this input.`);
  }
  const most = Math.floor(memoryBytes / (BYTES_A_VALUE * meta.latents * meta.inducing));
  if (options.samples > most)
    throw new InputError(`That many draws do not fit in memory. Use --samples ${most} or fewer.`);
}

/** The Gaussian posterior that is refined: that of the base, or else of a `gpc` with its default settings. */
async function findGaussian(context: Context<McmcOptions>, base?: Trained): Promise<{ state: GpState; ard: boolean }> {
  if (base) {
    if (context.options.inducing)
      throw new InputError('The inducing points are those of --base. Leave --inducing out.');
    const { state, options } = requireBase<GpOptions, GpState>('gpc', base);
    // The draws are of the kernel's part, which then predicts alone.
    delete state.meta.linear;
    for (const name of Object.keys(state.tensors))
      if (name.startsWith('linear_')) Reflect.deleteProperty(state.tensors, name);
    return { state, ard: options.ard };
  }
  const state = startState(asGpc(context));
  const basis = { ard: false, radius: state.meta.radius };
  const likelihood = (): Likelihood => likelihoods[state.meta.likelihood];
  await fitWhole(state, { examples: examplesOf(state, context.corpus.sample), likelihood, basis }, context);
  return { state, ard: false };
}

function examplesOf(state: GpState, rows: Rows): Examples {
  return { ...rows, inputs: inputsOf(state, rows), weights: weighRows(rows, state.tensors.classWeights.data) };
}

async function fit(context: Context<McmcOptions>, base?: Trained): Promise<McmcState> {
  const { options, seed } = context;
  const { sample } = context.corpus;
  const { state, ard } = await findGaussian(context, base);
  const snapshot = snapshotOf(state);
  checkBase(state, context);
  checkColumns(snapshot, sample, context);
  const { likelihood, latents, inducing } = state.meta;
  const draws = sampleChain(snapshot, likelihoods[likelihood], examplesOf(state, sample), options, new Random(seed));
  const kernels = options.sampleKernel ? options.samples : 1;
  return {
    meta: { ...state.meta, ard, acceptance: draws.acceptance },
    tensors: {
      ...state.tensors,
      draws: { shape: [options.samples, latents, inducing], data: draws.values },
      kernelShifts: { shape: [kernels, 2], data: draws.shifts.slice(0, 2 * kernels) },
      logLikelihoods: { shape: [options.samples], data: draws.logLikelihoods },
    },
  };
}

/** The mean over the draws of the likelihood's own prediction. */
function classify(snapshot: McmcSnapshot, rows: Rows): Float64Array {
  const { likelihood, classes, latents, width, sharpness } = snapshot.meta;
  const { draws, kernelShifts } = snapshot.tensors;
  const [[samples], [kernels]] = [draws.shape, kernelShifts.shape];
  const [drawsAKernel, valuesAKernel] = [samples / kernels, draws.data.length / kernels];
  const blockRows = Math.ceil(BLOCK_VALUES / Math.max(drawsAKernel * latents, snapshot.meta.inducing));
  const inputs = inputsOf(snapshot, rows);
  const mean = new Float64Array(rows.count * classes);
  for (let start = 0; start < rows.count; start += blockRows) {
    const block = inputs.subarray(start * width, (start + blockRows) * width);
    for (let k = 0; k < kernels; k++) {
      const projected = new Projected(snapshot, kernelShifts.data.subarray(2 * k, 2 * k + 2), block);
      const marginals = projected.marginals(draws.data.subarray(k * valuesAKernel, (k + 1) * valuesAKernel));
      const each = predict(likelihoods[likelihood], marginals, sharpness);
      for (let n = 0; n < marginals.count; n++) {
        const row = start + Math.floor(n / drawsAKernel);
        for (let c = 0; c < classes; c++) mean[row * classes + c] += each[n * classes + c] / samples;
      }
    }
  }
  return mean;
}

/** What can be plotted to judge the chain. With ARD the length scale is the first feature's. */
function tracesOf({ tensors }: McmcState): Record<string, Float64Array> {
  const { basis, kernelShifts, logLikelihoods } = tensors;
  const trace = (entry: number, log: number): Float64Array =>
    logLikelihoods.data.map((_, t) => Math.exp(log + kernelShifts.data[(2 * t + entry) % kernelShifts.data.length]));
  return {
    logLikelihood: logLikelihoods.data,
    amplitude: trace(0, basis.data[LOG_VARIANCE] / 2),
    lengthScale: trace(1, basis.data[LOG_LENGTHS]),
  };
}

function samplesTable({ state }: Trained<McmcOptions, McmcState>): Table {
  const traces = { sample: state.tensors.logLikelihoods.data.map((_, t) => t), ...tracesOf(state) };
  return { columns: Object.entries(traces).map(([name, values]) => ({ name, kind: 'number', values })) };
}

export const gpMcmc: InMemoryModel<McmcOptions, McmcState, McmcSnapshot> = {
  kind: 'gp-mcmc',
  summary: 'a gpc refined by Hamiltonian Monte Carlo, for small data',
  options: mcmcOptions,
  needs: () => classifierNeeds({}),
  baseLocation: (options) => options.base,
  tasks: gpc.tasks,
  isInMemory(_options, size) {
    const classes = size?.lexicon.labels.length ?? 2;
    const most = Math.min(LIMITS.rows, Math.floor(LIMITS.rowsTimesClasses / classes));
    return withinRows(most, `With ${classes} classes, gp-mcmc`, 'Every step passes over all of them. Use gpc.', size);
  },
  fit,
  snapshot(state) {
    const { meta, tensors } = snapshotOf(state);
    return { meta, tensors: { ...tensors, draws: state.tensors.draws, kernelShifts: state.tensors.kernelShifts } };
  },
  ...scoringBy(classify),
  describe(trained) {
    const { options, state } = trained;
    const traces = Object.entries(tracesOf(state)).slice(0, options.sampleKernel ? undefined : 1);
    return {
      ...gpc.describe({ ...trained, options: asGpcOptions({ ard: state.meta.ard }) }),
      boundPerRow: undefined,
      samples: options.samples,
      acceptance: state.meta.acceptance,
      effectiveSamples: Object.fromEntries(traces.map(([name, trace]) => [name, Math.round(effectiveSamples(trace))])),
    };
  },
  tables: { samples: samplesTable },
};
