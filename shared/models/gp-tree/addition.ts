// Adds classes to a finished tree (Achituve et al. 2021, section 3.4): a subtree for them, and a new root that sets
// their rows against the exemplars of the old classes. The paper samples these nodes; here they are variational.
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';
import { withRows } from '../../memory/tensors.js';
import { countClasses, listLabels } from '../classify/classes.js';
import { LOG_LENGTHS, pointsStart } from '../gp/basis.js';
import { embed } from '../gp/deep-kernel.js';
import { checkColumns, fitWhole, requireBase } from '../gp/in-memory.js';
import { placePoints } from '../gp/inducing.js';
import { type Posterior, startPosterior, viewOf } from '../gp/posterior.js';
import { encodedOf } from '../gp/state.js';
import type { Context, Trained } from '../model.js';
import { directionsOf, graft, treeLikelihood } from './splits.js';
import {
  chooseExemplars,
  type Encoded,
  nestAddition,
  snapshotTree,
  type TreeOptions,
  type TreeState,
} from './state.js';

const DEFAULT_INDUCING = 128;
/** The new nodes' amplitude, and their share of the tree's length scales. Learned from a few rows, both overfit. */
const KERNEL = { amplitude: 4, lengthShare: 0.5 };

/** The input's rows, and then the exemplars. */
function gatherRows(state: TreeState, context: Context<TreeOptions>): Encoded {
  const { sample } = context.corpus;
  const { exemplarInputs, exemplarLabels } = state.tensors;
  const snapshot = snapshotTree(state);
  checkColumns(snapshot, sample, context);
  const own = encodedOf(snapshot, sample);
  const inputs = new Float64Array(own.length + exemplarInputs.data.length);
  inputs.set(own);
  inputs.set(exemplarInputs.data, own.length);
  const labels = Int32Array.from([...sample.labels, ...exemplarLabels.data]);
  return { inputs, labels, weights: Float32Array.from(labels, (_, i) => sample.weights[i] ?? 1) };
}

function checkClasses(known: number, counts: Float64Array, labels: string[]): void {
  if (labels.length === known) {
    throw new InputError(
      `The model at --base knows every label of the input (${listLabels(labels)}), and --base only adds classes. ` +
        'To learn more of these, train a new tree on all the rows.',
    );
  }
  const empty = labels.filter((_, c) => c >= known && counts[c] === 0);
  if (empty.length > 0) {
    throw new InputError(`No row of ${listLabels(empty)} has a weight above 0 and, if it is text, a known word.`);
  }
  if (sum(counts.subarray(0, known)) === 0) {
    throw new InputError(
      'The model at --base keeps no exemplars to set the new classes against. Add rows of its classes to the input.',
    );
  }
}

/** How many examples someone collected says nothing of how common a class is, so every class weighs the same. */
function balance({ labels, weights }: Encoded, counts: Float64Array, known: number): Float64Array {
  const old = counts.subarray(0, known).filter((count) => count > 0);
  const even = sum(old) / old.length;
  return Float64Array.from(labels, (c, i) => (weights[i] > 0 ? (weights[i] * even) / counts[c] : 0));
}

/** The prior of the new nodes. Up to half the points go to the new classes. */
function startNodes({ meta, tensors }: TreeState, rows: Encoded, context: Context<TreeOptions>): Posterior {
  const { width, kernel, jitter, classes } = meta;
  const random = new Random(context.seed);
  const wanted = Math.max(2, context.options.inducing ?? DEFAULT_INDUCING);
  const place = (isNew: boolean, count: number): Float64Array => {
    const candidates = rows.inputs.filter((_, at) => rows.labels[Math.floor(at / width)] >= classes === isNew);
    return placePoints(candidates, width, count, false, random);
  };
  const fresh = place(true, Math.floor(wanted / 2));
  const old = place(false, wanted - fresh.length / width);
  const lengths = tensors.basis.data
    .slice(LOG_LENGTHS, pointsStart(meta))
    .map((log) => log + Math.log(KERNEL.lengthShare));
  const theta = Float32Array.from([2 * Math.log(KERNEL.amplitude), ...lengths, ...fresh, ...old]);
  const shape = { inducing: (fresh.length + old.length) / width, width, kernel, jitter };
  return startPosterior(shape, theta, context.lexicon.labels.length - classes, []);
}

export async function addClasses(context: Context<TreeOptions>, base?: Trained): Promise<TreeState> {
  const { options, lexicon, corpus } = context;
  if (options.topicModel !== undefined || options.classWeights !== undefined || options.ard || options.network) {
    throw new InputError(
      'With --base the features and the kernel are those of that model, and all classes weigh the same. ' +
        'Leave --topic-model, --ard, --network and --class-weights out.',
    );
  }
  const { state } = requireBase<TreeOptions, TreeState>('gp-tree', base);
  const { meta, tensors } = state;
  const [known, classes] = [meta.classes, lexicon.labels.length];
  if (known < 2) throw new InputError('The model at --base has seen one class only. Train a new tree on all the rows.');
  const encoded = gatherRows(state, context);
  const rows = { ...encoded, inputs: embed(state, encoded.inputs) };
  const count = rows.labels.length;
  const counts = countClasses({ ...corpus.sample, ...rows, count }, new Float64Array(classes));
  checkClasses(known, counts, lexicon.labels);

  const posterior = startNodes(state, rows, context);
  graft(meta.splits, directionsOf(rows.inputs, rows.labels, classes), new Random(context.seed));
  const likelihood = treeLikelihood(meta.splits, known - 1);
  const examples = { ...rows, weights: balance(rows, counts, known), hashes: new Uint32Array(count) };
  await fitWhole(posterior, { examples, likelihood: () => likelihood }, context);

  const view = viewOf(posterior);
  meta.exemplars = options.exemplars ?? meta.exemplars;
  Object.assign(tensors, nestAddition(meta.additions.length, view), chooseExemplars(encoded, meta.exemplars));
  meta.additions.push(view.meta);
  meta.classes = classes;
  tensors.classCounts = withRows(tensors.classCounts, classes);
  countClasses(corpus.sample, tensors.classCounts.data);
  return state;
}
