// The state of `gp-tree`.
// A tree's state is `gpc`'s, whose latents are the first nodes. Each later addition of classes has a posterior of its own.
import { z } from 'zod';
import type { Rows } from '../../corpus/rows.js';
import type { Tensor, Tensors } from '../../memory/tensors.js';
import { nest, unnest } from '../classify/nesting.js';
import { classifierOptions } from '../classify/options.js';
import { gpOptions } from '../gp/options.js';
import type { View, ViewMeta, ViewTensors } from '../gp/posterior.js';
import { kernelOptions } from '../gp/scoring.js';
import { type GpSnapshot, type GpState, snapshotOf } from '../gp/state.js';
import type { Splits } from './splits.js';

export const treeOptions = z.strictObject({
  base: z
    .string()
    .min(1)
    .optional()
    .describe("location of a gp-tree to which the input's new classes are added; its nodes stay as they are"),
  exemplars: z
    .int()
    .min(0)
    .max(1000)
    .optional()
    .describe(
      'rows of each class whose features the checkpoint keeps, to set later classes against (default: 32, or as --base)',
    ),
  ...kernelOptions,
  network: gpOptions.shape.network,
  ...classifierOptions,
});

export type TreeOptions = z.infer<typeof treeOptions>;

/** `ard` and `exemplars` are settings of the first tree that an addition inherits. */
type Tree = { meta: { splits: Splits; additions: ViewMeta[]; ard: boolean; exemplars: number } };

export type Exemplars = {
  /** [E, features], before any network, and [E] */
  exemplarInputs: Tensor<Float32Array>;
  exemplarLabels: Tensor<Int32Array>;
};

export type TreeSnapshot = GpSnapshot & Tree;
export type TreeState = GpState & Tree & { tensors: Exemplars };

export function nestAddition(index: number, { tensors }: View): Tensors {
  return nest(`addition${index}`, tensors);
}

export function additionsOf({ meta, tensors }: TreeSnapshot): View[] {
  return meta.additions.map((each, n) => ({ meta: each, tensors: unnest<ViewTensors>(`addition${n}`, tensors) }));
}

export function snapshotTree(state: TreeState): TreeSnapshot {
  const { meta, tensors } = snapshotOf(state) as TreeSnapshot;
  return { meta, tensors: Object.assign(tensors, ...additionsOf(state).map((view, n) => nestAddition(n, view))) };
}

/** Encoded rows, in a random order. */
export type Encoded = Pick<Rows, 'labels' | 'weights'> & { inputs: Float64Array };

/** The first rows of each class. */
export function chooseExemplars({ inputs, labels, weights }: Encoded, each: number): Exemplars {
  const width = inputs.length / labels.length;
  const counts = new Map<number, number>();
  const kept = [...labels.keys()].filter((i) => {
    if (labels[i] < 0 || weights[i] === 0) return false;
    const before = counts.get(labels[i]) ?? 0;
    counts.set(labels[i], before + 1);
    return before < each;
  });
  const data = new Float32Array(kept.length * width);
  for (const [n, i] of kept.entries()) data.set(inputs.subarray(i * width, (i + 1) * width), n * width);
  return {
    exemplarInputs: { shape: [kept.length, width], data },
    exemplarLabels: { shape: [kept.length], data: Int32Array.from(kept, (i) => labels[i]) },
  };
}
