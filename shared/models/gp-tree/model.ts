// `gp-tree`: a tree of binary classifiers on `gpc`'s engine. It streams; adding classes to one is done in memory.
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { Random } from '../../math/random.js';
import type { Arena } from '../../memory/arena.js';
import { classifierNeeds } from '../classify/options.js';
import { gpc } from '../gp/classifier.js';
import { withinRows } from '../gp/in-memory.js';
import { marginalsOf } from '../gp/marginals.js';
import { addLatents, startPosterior } from '../gp/posterior.js';
import { asGpc, asGpcOptions, scoringBy } from '../gp/scoring.js';
import { addClassSlots, encodedOf, growFeatures, inputsOf, startState } from '../gp/state.js';
import { type GpSums, sumLabelled } from '../gp/steps.js';
import type { Context, InMemoryModel, ReusedSlots, StreamingModel, Table, Trained } from '../model.js';
import { addClasses } from './addition.js';
import { addSubtree, classesUnder, directionsOf, graft, pathsOf, predictTree, treeLikelihood } from './splits.js';
import {
  additionsOf,
  chooseExemplars,
  snapshotTree,
  type TreeOptions,
  type TreeSnapshot,
  type TreeState,
  treeOptions,
} from './state.js';

/** Every step of an addition passes over all its rows. */
const MAX_ADDED_ROWS = 20_000;
const DEFAULT_EXEMPLARS = 32;

async function start(context: Context<TreeOptions>, base?: Trained): Promise<TreeState> {
  const flat = startState(asGpc(context), base);
  const { classes } = flat.meta;
  const { sample } = context.corpus;
  const inputs = encodedOf(flat, sample);
  const splits: TreeState['meta']['splits'] = [];
  const directions = directionsOf(inputs, sample.labels, classes);
  if (classes > 1) addSubtree(splits, [...directions.keys()], directions, new Random(context.seed));
  const { inducing, width, kernel, jitter } = flat.meta;
  // A stream may have shown one class so far. Its one latent then waits for a second.
  const nodes = startPosterior({ inducing, width, kernel, jitter }, flat.tensors.basis.data, splits.length || 1, []);
  const { ard, exemplars = DEFAULT_EXEMPLARS } = context.options;
  return {
    meta: { ...flat.meta, ...nodes.meta, likelihood: 'logit', splits, additions: [], ard, exemplars },
    tensors: { ...flat.tensors, ...nodes.tensors, ...chooseExemplars({ ...sample, inputs }, exemplars) },
  };
}

function localStep(snapshot: TreeSnapshot, rows: Rows, _options: TreeOptions, arena: Arena): GpSums {
  return sumLabelled(snapshot, treeLikelihood(snapshot.meta.splits), rows, 0, arena);
}

/** Classes that a stream brings later go under a new root, which the stream then trains with the rest. */
function grow(state: TreeState, reused: ReusedSlots, context: Context<TreeOptions>): void {
  const { meta } = state;
  growFeatures(state, reused.terms, asGpc(context));
  const { labels } = context.lexicon;
  if (labels.length === meta.classes) return;
  const unknownDirections = labels.map(() => [0]);
  if (labels.length > 1) graft(meta.splits, unknownDirections, new Random(context.seed));
  addLatents(state, meta.splits.length || 1);
  addClassSlots(state, asGpc(context));
}

function classify(snapshot: TreeSnapshot, rows: Rows): Float64Array {
  const inputs = inputsOf(snapshot, rows);
  const parts = [snapshot, ...additionsOf(snapshot)].map((view) => marginalsOf(view, inputs));
  return predictTree(snapshot.meta.splits, parts);
}

/** A row for each class under each node, the root first. */
function treeTable({ state: { meta }, lexicon }: Trained<TreeOptions, TreeState>): Table {
  const rows = [...meta.splits.entries()]
    .reverse()
    .flatMap(([node, branches]) =>
      branches.flatMap((branch, side) => classesUnder(meta.splits, branch).map((c) => ({ node, side, c }))),
    );
  return {
    columns: [
      { name: 'node', kind: 'number', values: rows.map(({ node }) => node) },
      { name: 'side', kind: 'text', values: rows.map(({ side }) => ['left', 'right'][side]) },
      { name: 'label', kind: 'text', values: rows.map(({ c }) => lexicon.labels[c]) },
    ],
  };
}

export const gpTree: StreamingModel<TreeOptions, TreeState, TreeSnapshot, GpSums> &
  InMemoryModel<TreeOptions, TreeState, TreeSnapshot> = {
  kind: 'gp-tree',
  summary: 'tree of Gaussian process classifiers, to which classes can be added from a few examples',
  options: treeOptions,
  needs: classifierNeeds,
  baseLocation: (options) => options.base ?? options.topicModel,
  tasks: gpc.tasks,

  start,
  pace: (state, context) => gpc.pace(state, asGpc(context)),
  snapshot: snapshotTree,
  localStep,
  globalStep: (state, sums, step, context) => gpc.globalStep(state, sums, step, asGpc(context)),
  isDone: (state, scores, context) => gpc.isDone(state, scores, asGpc(context)),
  grow,
  carryOn(): never {
    throw new InputError('--from cannot continue a gp-tree. To add classes to one, name it with --base.');
  },

  isInMemory: ({ base }, size) =>
    base !== undefined && withinRows(MAX_ADDED_ROWS, 'Adding classes', 'Train a new tree on all the rows.', size),
  fit: addClasses,

  ...scoringBy(classify),
  describe(trained) {
    const { splits, additions, ard } = trained.state.meta;
    return {
      ...gpc.describe({ ...trained, options: asGpcOptions({ ard }) }),
      nodes: splits.length,
      depth: Math.max(...pathsOf(splits).map((path) => path.length)),
      addedClasses: additions.reduce((count, { latents }) => count + latents, 0),
      exemplars: trained.state.tensors.exemplarLabels.data.length,
    };
  },
  tables: { tree: treeTable },
};
