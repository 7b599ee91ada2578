// `--tune`: short runs on the sample, one choice at a time, each judged on rows that it did not see.
import { type Rows, selectRows, sliceRows, splitRows } from '../../corpus/rows.js';
import { sum } from '../../math/shares.js';
import { Arena } from '../../memory/arena.js';
import { weighRows } from '../classify/classes.js';
import { scoreLabels } from '../classify/figures.js';
import { FOLDS, heldShares, splitFold } from '../classify/folds.js';
import type { Context, Corpus, HeldOutScore, Step, Threads, Trained } from '../model.js';
import { defaultInducing } from './inducing.js';
import { type LatentStep, stepLatents } from './latent-step.js';
import { likelihoods } from './likelihoods/index.js';
import type { Marginals } from './likelihoods/likelihood.js';
import { marginalsOf } from './marginals.js';
import type { GpOptions } from './options.js';
import { predict } from './predict.js';
import { fitSharpness } from './sharpness.js';
import { type Design, designOf, inputsOf, mostInducing, snapshotOf, startState, type Tuned } from './state.js';
import { globalStep, isDone, localStep, pace } from './steps.js';

/** A fifth of the sample is held out, and further fifths in turn until about this many rows have been. */
const WANTED_HELD_OUT = 600;
/** Fewer rows cannot tell designs apart. */
const [LEAST_ROWS, LEAST_ROWS_A_CLASS] = [50, 4];
const SHARPNESS_ROWS = 500;
/** A design must lower the NLL by this share to replace a simpler one. */
const LEAST_GAIN = 0.005;
/** A network must gain more: its rival gains from the full run's points and steps, where it may begin to overfit. */
const LEAST_NETWORK_GAIN = 0.05;
/** Trials have few inducing points. One has more, to see whether they pay; if so the model has more than usual. */
const INDUCING = { trial: 48, larger: 144, factor: 1.5 };
const NETWORK = [128, 64, 16];
/** Factors on the usual number of steps. */
const EFFORT = { trial: 0.8, final: 2.5 };
/** A network that runs too long overfits, so its length is chosen too. The model takes a little more, as it has more rows. */
const DEEP_EFFORT = { short: 0.4, long: 1.2, factor: 1.5 };

interface Trial {
  context: Omit<Context<GpOptions>, 'threads'>;
  base?: Trained;
  design: Design;
}

const IN_PLACE: Threads = {
  map: async <Result>(_task: string, inputs: unknown[]) => (inputs as LatentStep[]).map(stepLatents) as Result[],
};

/** Trains on the corpus's sample, and scores its held-out rows. It runs on a thread. */
export async function runTrial({ context: given, base, design }: Trial): Promise<HeldOutScore> {
  const context = { ...given, corpus: { ...given.corpus }, threads: IN_PLACE };
  const { corpus, options } = context;
  const state = startState(context, base, design);
  // The one row that `cutFolds` added is not there to learn from.
  corpus.rows = corpus.sample.count;
  const rounds = splitRows(corpus.sample, pace(state, context).roundRows);
  for (let index = 0; !isDone(state, corpus); index++) {
    const [rows, snapshot] = [rounds[index % rounds.length], snapshotOf(state)];
    const clock = { index, snapshotIndex: index, snapshotMeta: snapshot.meta, pass: Math.floor(index / rounds.length) };
    const step: Step = { ...clock, rows: rows.count, tokens: 0, replayedRows: 0 };
    await globalStep(state, localStep(snapshot, rows, options, new Arena()), step, context);
  }
  const likelihood = likelihoods[state.meta.likelihood];
  const rows = {
    ...corpus.heldOut,
    weights: Float32Array.from(weighRows(corpus.heldOut, state.tensors.classWeights.data)),
  };
  const marginalsFor = (some: Rows): Marginals => marginalsOf(state, inputsOf(state, some));
  const first = sliceRows(rows, 0, SHARPNESS_ROWS);
  const sharpness = likelihood.sharpened ? fitSharpness(likelihood, marginalsFor(first), first) : 1;
  return scoreLabels(predict(likelihood, marginalsFor(rows), sharpness), state.meta.classes, rows);
}

/** Folds that hold rows out and leave two classes to learn. */
function cutFolds({ corpus: { sample }, seed, lexicon }: Context<GpOptions>): Corpus[] {
  if (sample.count < Math.max(LEAST_ROWS, LEAST_ROWS_A_CLASS * lexicon.labels.length)) return [];
  const count = Math.max(1, Math.min(FOLDS, Math.round((FOLDS * WANTED_HELD_OUT) / sample.count)));
  const folds = heldShares(sample, seed)
    .slice(0, count)
    .map((shares): Corpus => {
      const [training, heldOut] = splitFold(shares, [...shares.keys()], (picked) => selectRows(sample, picked));
      // It counts as part of a larger corpus, so that a column which varies only in the held-out rows is no error.
      return { endless: false, rows: training.count + 1, tokens: 0, sample: training, heldOut };
    });
  const classesIn = ({ labels, weights }: Rows): number => new Set(labels.filter((_, i) => weights[i] > 0)).size;
  return folds.filter(({ sample, heldOut }) => classesIn(heldOut) > 0 && classesIn(sample) > 1);
}

export function describeDesign({ ranks, ard, kernel, network, inducing, effort = 0 }: Design): string {
  const length = effort < DEEP_EFFORT.long ? 'briefly' : 'at length';
  return [
    ranks ? 'ranks of the columns' : 'standardised features',
    ...(network.length > 0 ? [`a network of ${network.join(',')}, trained ${length}`] : []),
    ard ? 'a length scale for each feature' : 'one length scale',
    `the ${kernel} kernel`,
    `${inducing} inducing points`,
  ].join('; ');
}

export function noteTuning(tuned: Tuned): string {
  const trials = tuned.trials.length;
  if (trials === 0) return '--tune has too few rows of each class to compare on, so the defaults stay.';
  return `Chosen from ${trials} trials on held-out rows: ${describeDesign(tuned)}.`;
}

/** What the user has set stays as it is. */
export async function tune(context: Context<GpOptions>, base?: Trained): Promise<Tuned> {
  const { threads, ...portable } = context;
  const { options, lexicon, corpus } = context;
  // The user's mistakes are told in terms of all the rows, and before any trial.
  const { meta } = startState(context, base);
  const [given, folds] = [designOf(options), cutFolds(context)];
  const trials: Tuned['trials'] = [];
  if (folds.length === 0) return { ...given, trials };

  const attempt = async (design: Design): Promise<{ design: Design; nll: number }> => {
    // A stream's sample need not hold every class that the weights name.
    const classWeights = corpus.endless ? undefined : options.classWeights;
    const tasks = folds.map(
      (fold): Trial => ({
        context: { ...portable, options: { ...options, classWeights, ard: design.ard }, corpus: fold },
        base,
        design,
      }),
    );
    const scores = await threads.map<HeldOutScore>('runTrial', tasks);
    return { design, nll: -sum(scores.map((score) => score.logProbability)) / sum(scores.map((score) => score.count)) };
  };
  const isShallow = given.network.length === 0;
  const first: Design = {
    ...given,
    inducing: Math.min(INDUCING.trial, meta.inducing),
    effort: isShallow ? EFFORT.trial : DEEP_EFFORT.short,
  };
  let best = { design: first, nll: Infinity };
  /** Each changes the best design so far. The simpler come first. */
  const compare = async (changes: (Partial<Design> | false)[]): Promise<void> => {
    const designs = changes.flatMap((change) => (change ? { ...best.design, ...change } : []));
    for (const trial of await Promise.all(designs.map(attempt))) {
      if (!Number.isFinite(trial.nll)) continue;
      trials.push({ design: describeDesign(trial.design), nll: trial.nll });
      const addsNetwork = trial.design.network.length > best.design.network.length;
      if (trial.nll < (1 - (addsNetwork ? LEAST_NETWORK_GAIN : LEAST_GAIN)) * best.nll) best = trial;
    }
  };
  const hasNumbers = lexicon.fields.some(({ kind }) => kind === 'number');
  await compare([{}, isShallow && !given.ard && { ard: true }]);
  await compare([hasNumbers && { ranks: true }]);
  await compare([given.kernel === 'squared-exponential' && { kernel: 'matern32' }]);
  const larger = Math.min(INDUCING.larger, meta.inducing);
  await compare([
    larger > INDUCING.trial && { inducing: larger },
    isShallow && { network: NETWORK, ard: given.ard, kernel: given.kernel, effort: DEEP_EFFORT.short },
  ]);

  const isDeep = best.design.network.length > 0;
  await compare([isDeep && { effort: DEEP_EFFORT.long }]);
  const usual = defaultInducing(corpus.rows, meta.latents, corpus.endless, isDeep);
  const wantsMore = larger > INDUCING.trial && best.design.inducing === larger;
  const more = Math.min(Math.round(INDUCING.factor * usual), mostInducing(meta.latents, context));
  const inducing = given.inducing ?? (wantsMore ? more : Math.min(usual, INDUCING.larger));
  const effort = isDeep ? DEEP_EFFORT.factor * (best.design.effort ?? 1) : EFFORT.final;
  return { ...best.design, inducing, effort, trials };
}
