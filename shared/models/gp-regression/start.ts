// The first state of `gp-regression`: features, inducing points, and a length scale that the sample supports.
import { type Rows, sliceRows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';
import { Arena } from '../../memory/arena.js';
import { fitEncoder } from '../classify/features.js';
import { nest } from '../classify/nesting.js';
import { weightedRows } from '../classify/table.js';
import { LOG_LENGTHS, pointsStart } from '../gp/basis.js';
import { advance } from '../gp/global-step.js';
import { chooseCandidates, defaultInducing, placePoints, radiusOf } from '../gp/inducing.js';
import { remember, startPosterior } from '../gp/posterior.js';
import { corpusRows, planOf } from '../gp/schedule.js';
import { JITTER, mostInducing } from '../gp/state.js';
import type { Context } from '../model.js';
import { families } from './families.js';
import {
  FEATURES,
  featureLexicon,
  featureRows,
  inputsOf,
  learnedBy,
  type RegressionOptions,
  type RegressionState,
  sumTargets,
  targetsOf,
  VERSION,
} from './state.js';

/** As shares of the data's radius. From too long a start, a quick wave is taken for noise and never found. */
const TRIED_LENGTHS = [1, 1 / 3, 1 / 9, 1 / 27];
const TRIAL = { rows: 1000, steps: 6, rho: 0.8 };

/** [points, width], unless there are more than `most`. */
function distinctRows(inputs: Float64Array, width: number, most: number): Float64Array | undefined {
  const found = new Map<string, number[]>();
  for (let at = 0; at < inputs.length && found.size <= most; at += width) {
    const row = [...inputs.subarray(at, at + width)];
    found.set(row.join(), row);
  }
  return found.size <= most ? Float64Array.from([...found.values()].flat()) : undefined;
}

function chooseInducing(context: Context<RegressionOptions>): number {
  const { options, corpus, memoryBytes } = context;
  const wanted = options.inducing ?? defaultInducing(corpus.rows, 1, corpus.endless);
  const most = mostInducing(1, context);
  if ((corpus.endless ? wanted : Math.min(wanted, corpus.rows)) <= most) return wanted;
  throw new InputError(
    `${wanted} inducing points need more than the ${(memoryBytes / 2 ** 30).toFixed(1)} GiB of memory here. ` +
      `Use --inducing ${most} or fewer.`,
  );
}

/** Fits q to a few rows, with the basis held, and returns the bound. The state then counts no step. */
async function tryOn(state: RegressionState, rows: Rows, { threads }: Context<unknown>): Promise<number> {
  for (let step = 0; step < TRIAL.steps; step++) {
    const sums = sumTargets(state, rows, new Arena());
    await advance(state, learnedBy(state.meta), { sums, seen: { ...state.meta }, scale: 1, rho: TRIAL.rho }, threads);
  }
  state.meta.step = 0;
  remember(state);
  return sumTargets(state, rows, new Arena()).totals.data[0] - state.meta.divergence;
}

export async function start(context: Context<RegressionOptions>): Promise<RegressionState> {
  const { options, corpus, lexicon } = context;
  const { sample } = corpus;
  if (sum(sample.weights) === 0) throw new InputError('No training row has a weight above 0. Check --weight-column.');
  const family = families[options.likelihood];
  const scale = family.scaleOf(targetsOf(sample), corpus);
  const encoder = fitEncoder({ ...corpus, sample: featureRows(sample) }, featureLexicon(lexicon));
  const { width } = encoder.meta;

  const [wanted, random] = [chooseInducing(context), new Random(context.seed)];
  const candidates = inputsOf(encoder, chooseCandidates(sample, wanted, random));
  const isWhole = !corpus.endless && sample.count >= corpus.rows;
  const onData = isWhole ? distinctRows(inputsOf(encoder, weightedRows(sample)), width, wanted) : undefined;
  const points = onData ?? placePoints(candidates, width, wanted, corpus.endless, random);
  const radius = radiusOf(candidates, width);
  const shape = { inducing: points.length / width, width, kernel: options.kernel, jitter: JITTER };

  const stateAt = (length: number): RegressionState => {
    // In double precision: with little noise, or large counts, single precision loses the prior beside the sites.
    const theta = new Float64Array(pointsStart(shape) + points.length).fill(Math.log(length), LOG_LENGTHS);
    theta.set(points, pointsStart(shape));
    const { meta, tensors } = startPosterior(shape, theta, 1, [family.learned.start]);
    return {
      meta: {
        ...meta,
        version: VERSION,
        likelihood: options.likelihood,
        scale,
        encoder: encoder.meta,
        encoderRevision: 0,
        corpusRows: corpusRows(corpus, 0),
        learning: false,
        plan: planOf(corpus, 1, false),
        radius,
        learnedRows: 0,
        isExact: onData !== undefined,
        wildRows: 0,
      },
      tensors: { ...tensors, ...nest(FEATURES, encoder.tensors) },
    };
  };
  const rows = sliceRows(sample, 0, TRIAL.rows);
  let best = { state: stateAt(radius), bound: -Infinity };
  for (const share of TRIED_LENGTHS) {
    const state = stateAt(share * radius);
    const bound = await tryOn(state, rows, context);
    if (bound > best.bound) best = { state, bound };
  }
  return best.state;
}
