// `gp-regression`: the sparse GP engine with a Gaussian or a Poisson likelihood, and predictive intervals.
import type { Rows } from '../../corpus/rows.js';
import type { Floats, JsonObject } from '../../memory/tensors.js';
import { countSpare, encoderWarnings, growEncoder, nameFeatures } from '../classify/features.js';
import { atRevision, nest } from '../classify/nesting.js';
import { LOG_LENGTHS, LOG_VARIANCE, pointsStart } from '../gp/basis.js';
import { advance } from '../gp/global-step.js';
import { marginalsOf } from '../gp/marginals.js';
import { climb } from '../gp/optimiser.js';
import { viewOf } from '../gp/posterior.js';
import { rateShare } from '../gp/schedule.js';
import { beginStep, isDone, pace } from '../gp/steps.js';
import type { Context, HeldOutScore, ReusedSlots, Step, StreamingModel, Trained, Unusual } from '../model.js';
import type { Statistics } from '../statistics.js';
import { checkVersion } from '../version.js';
import { families, type Latent, WILD_DEVIATIONS } from './families.js';
import { start } from './start.js';
import {
  encoderOf,
  FEATURES,
  featureLexicon,
  inputsOf,
  learnedBy,
  type RegressionOptions as Options,
  regressionOptions,
  type RegressionSnapshot as Snapshot,
  type RegressionState as State,
  type RegressionSums as Sums,
  sumTargets,
  targetOf,
  VERSION,
} from './state.js';

/** Poisson counts have a dispersion of 1. At this one, a 95% interval of a large count covers 83%. */
const NOTABLE_DISPERSION = 2;

function snapshot(state: State): Snapshot {
  checkVersion(state.meta.version, VERSION);
  const { meta, tensors } = viewOf(state);
  const features = nest(FEATURES, atRevision(meta.encoderRevision, encoderOf(state).tensors));
  return { meta, tensors: { ...tensors, ...features } };
}

async function globalStep(state: State, sums: Sums, step: Step, context: Context<Options>): Promise<void> {
  const { meta } = state;
  const seen = step.snapshotMeta as Snapshot['meta'];
  const { rho, rate, corpus } = beginStep(state, step, { seenAt: seen.step }, context.corpus);
  if (corpus.endless || step.pass === 0) meta.wildRows += sums.wildRows.data[0];
  const move = (theta: Floats, gradient?: Float64Array): boolean => {
    if (!gradient || rate === 0) return false;
    if (meta.isExact) gradient.fill(0, pointsStart(meta));
    climb(state, theta, gradient, { rate, ard: context.options.ard, radius: meta.radius });
    return true;
  };
  await advance(state, learnedBy(meta), { sums, seen, scale: meta.corpusRows / step.rows, rho, move }, context.threads);
  meta.learning = rateShare(corpus, meta) > 0;
}

function grow(state: State, _reused: ReusedSlots, { lexicon }: Context<Options>): void {
  const encoder = encoderOf(state);
  if (!growEncoder(encoder, featureLexicon(lexicon), [])) return;
  state.meta.encoderRevision++;
  Object.assign(state.tensors, nest(FEATURES, encoder.tensors));
}

function latentsOf(seen: Snapshot, rows: Rows): Latent[] {
  const { mu, s, learned } = marginalsOf(seen, inputsOf(encoderOf(seen), rows));
  return Array.from(mu, (mean, i) => ({ mu: mean, s: s[i], learned: learned[0] }));
}

function score(seen: Snapshot, rows: Rows): { mean: number; lower: number; upper: number }[] {
  const { likelihood, scale } = seen.meta;
  return latentsOf(seen, rows).map((f, i) => {
    const { exposure } = targetOf(rows, i);
    return {
      mean: families[likelihood].mean(exposure, f, scale),
      ...families[likelihood].interval(exposure, f, scale),
    };
  });
}

/** Without the targets that training, too, leaves out. */
function heldOutScore(seen: Snapshot, rows: Rows): HeldOutScore {
  const [family, { scale }] = [families[seen.meta.likelihood], seen.meta];
  const total = { logProbability: 0, count: 0 };
  for (const [i, f] of latentsOf(seen, rows).entries()) {
    if (family.isWild(targetOf(rows, i), scale)) continue;
    total.logProbability += rows.weights[i] * family.logDensity(targetOf(rows, i), f, scale);
    total.count += rows.weights[i];
  }
  return total;
}

/** The rows' weight and that within their intervals; then squared errors and log densities, ours and the baseline's. */
function measure(seen: Snapshot, rows: Rows): Statistics {
  const [family, { scale }] = [families[seen.meta.likelihood], seen.meta];
  const [totals, ours, baseline] = [0, 1, 2].map(() => new Float64Array(2));
  for (const [i, f] of latentsOf(seen, rows).entries()) {
    const target = targetOf(rows, i);
    const { y, exposure } = target;
    const add = (sums: Float64Array, first: number, second: number): void => {
      sums[0] += rows.weights[i] * first;
      sums[1] += rows.weights[i] * second;
    };
    const [{ lower, upper }, plain] = [family.interval(exposure, f, scale), family.baseline(target, scale)];
    add(totals, 1, Number(y >= lower && y <= upper));
    add(ours, (y - family.mean(exposure, f, scale)) ** 2, family.logDensity(target, f, scale));
    add(baseline, (y - plain.mean) ** 2, plain.logDensity);
  }
  return { totals: { data: totals }, ours: { data: ours }, baseline: { data: baseline } };
}

function summarise({ totals, ours, baseline }: Statistics): JsonObject {
  const [weight, covered] = totals.data;
  const figures = ([squares, logDensity]: Floats): JsonObject =>
    weight > 0 ? { rmse: Math.sqrt(squares / weight), nll: -logDensity / weight } : { rmse: null, nll: null };
  return { ...figures(ours.data), coverage: weight > 0 ? covered / weight : null, baseline: figures(baseline.data) };
}

/** The root of twice the log density that a label has less than the prediction: with Gaussian noise, its z-score. */
function deviationsOf(seen: Snapshot, rows: Rows): number[] {
  const { likelihood, scale } = seen.meta;
  const family = families[likelihood];
  return latentsOf(seen, rows).map((f, i) => {
    const target = targetOf(rows, i);
    const median = family.mean(target.exposure, { ...f, s: 0 }, scale);
    const usual = { ...target, y: likelihood === 'poisson' ? Math.floor(median) : median };
    return Math.sqrt(2 * Math.max(0, family.logDensity(usual, f, scale) - family.logDensity(target, f, scale)));
  });
}

const unusual: Unusual<Options, Snapshot> = {
  name: 'Deviations',
  lead: "How far a row's label lies from its prediction, in standard deviations. Chance gives over 3 in one row of 370.",
  rate: deviationsOf,
  explain: (seen, rows) =>
    score(seen, rows).map(({ mean, lower, upper }, i) => {
      // Enough digits to tell the ends of the interval apart.
      const digits = Math.log10(Math.abs(mean) / (upper - lower)) || 0;
      const shown = (value: number): number =>
        Number(value.toPrecision(Math.min(15, 3 + Math.max(0, Math.ceil(digits)))));
      return `${shown(targetOf(rows, i).y)}, against a prediction of ${shown(mean)} (${shown(lower)} to ${shown(upper)})`;
    }),
};

function describe({ state, options, lexicon }: Trained<Options, State>): JsonObject {
  const { likelihood, kernel, inducing, encoder, scale, learned } = state.meta;
  const theta = state.tensors.basis.data;
  const deviation = Math.exp(theta[LOG_VARIANCE] / 2);
  const own =
    likelihood === 'gaussian'
      ? { mean: scale.centre, amplitude: scale.spread * deviation, noise: scale.spread * Math.sqrt(learned[0]) }
      : { rate: Math.exp(scale.logRate), amplitude: deviation, dispersion: learned[0] };
  const facts = { likelihood, kernel, inducing, featureCount: encoder.width - countSpare(encoder), ...own };
  const lengths = Array.from(theta.subarray(LOG_LENGTHS, pointsStart(state.meta)), Math.exp);
  if (!options.ard) return { ...facts, lengthScale: lengths[0] };
  const named = nameFeatures(encoderOf(state), featureLexicon(lexicon)).map((name, d) => [name, lengths[d]] as const);
  return { ...facts, lengthScales: Object.fromEntries(named.sort((a, b) => a[1] - b[1])) };
}

function warnings({ state, lexicon }: Trained<Options, State>): string[] {
  const { likelihood, wildRows, learned } = state.meta;
  const told = encoderWarnings(encoderOf(state), featureLexicon(lexicon));
  if (wildRows > 0) {
    told.push(
      `Labels over ${WILD_DEVIATIONS} standard deviations from the rest were not learned from (rows: ${wildRows}). ` +
        '`varistream report` on the input shows them. If they are right, predict their logarithm with --likelihood gaussian.',
    );
  }
  if (likelihood === 'poisson' && learned[0] > NOTABLE_DISPERSION) {
    told.push(
      `The counts vary ${learned[0].toFixed(1)} times as much as Poisson counts do, so the intervals are too narrow. ` +
        'Add features or an --exposure-column, or use --likelihood gaussian.',
    );
  }
  return told;
}

export const gpRegression: StreamingModel<Options, State, Snapshot, Sums> = {
  kind: 'gp-regression',
  summary: "sparse Gaussian process that predicts a table's number or count, with an interval",
  options: regressionOptions,
  needs: ({ likelihood }) => ({
    content: 'table',
    time: 'unused',
    author: 'unused',
    label: 'required',
    target: likelihood === 'poisson' ? 'count' : 'number',
  }),

  start,
  pace,
  snapshot,
  localStep: (seen, rows, _options, arena) => sumTargets(seen, rows, arena),
  globalStep,
  isDone: (state, _scores, { corpus }) => isDone(state, corpus),
  grow,

  score,
  heldOutScore,
  measure,
  summarise,
  unusual,
  describe,
  warnings,
};
