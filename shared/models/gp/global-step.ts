// The coordinator's step: move the basis, carry the state and the sums over to it, and blend them.

import type { Floats, Numbers } from '../../memory/tensors.js';
import type { Threads } from '../model.js';
import { Basis } from './basis.js';
import { type LatentStep, stepLatents } from './latent-step.js';
import type { Likelihood } from './likelihoods/likelihood.js';
import type { GradientSums, Sums } from './local-step.js';
import { type Posterior, recall, remember, sumPriorPull, type ViewMeta } from './posterior.js';

/** Latents × M³ to a task: about two milliseconds, which repays the trip to a thread. */
const TASK_WORK = 3e7;
const MAX_TASKS = 32;
/** The current basis and those of the last sums are enough in one process; a cluster's older ones are factored again. */
const CACHED_BASES = 4;

export interface Advance {
  sums: Sums;
  /** The meta of the view that the sums were made from. */
  seen: ViewMeta;
  /** From the batch to the corpus. */
  scale: number;
  rho: number;
  /** Changes θ in place, given the bound's gradient if the sums hold one. Returns whether it did. */
  move?(theta: Floats, gradient: Float64Array | undefined): boolean;
}

const factoredBases = new WeakMap<object, Map<number, Basis>>();
/** [2, M, M]. Shared memory is freed late, so each state keeps one. */
const transportMemory = new WeakMap<object, Float64Array>();

function basisAt({ meta, tensors }: Posterior, moves: number, theta: Floats): Basis {
  const cache = factoredBases.get(tensors.basis) ?? new Map<number, Basis>();
  factoredBases.set(tensors.basis, cache);
  const basis = cache.get(moves) ?? new Basis(meta, theta);
  cache.set(moves, basis);
  if (cache.size > CACHED_BASES) cache.delete(Math.min(...cache.keys()));
  return basis;
}

/** The gradient in θ of the bound on the batch, on the basis that the workers saw. */
export function finishGradient(seen: Basis, sums: GradientSums): Float64Array {
  const gradient = sums.gradient.data.slice();
  seen.addGradientThroughFactor(sums.throughFactor.data, gradient);
  return gradient;
}

export async function advance(
  posterior: Posterior,
  likelihood: Pick<Likelihood, 'signed' | 'learned'>,
  step: Advance,
  threads: Threads,
): Promise<void> {
  const { meta, tensors } = posterior;
  const { inducing: M } = meta;
  const { sums, seen, scale, rho } = step;
  const past = recall(posterior, seen);
  const seenBasis = basisAt(posterior, seen.moves, past.theta);
  const oldBasis = basisAt(posterior, meta.moves, tensors.basis.data);
  let basis = oldBasis;
  const gradient = step.move && 'gradient' in sums ? finishGradient(seenBasis, sums).map((x) => x * scale) : undefined;
  if (step.move?.(tensors.basis.data, gradient)) {
    basis = basisAt(posterior, ++meta.moves, tensors.basis.data);
    tensors.whitener.data.set(basis.factor().whitener);
  }

  const memory = transportMemory.get(tensors.basis) ?? new Float64Array(new SharedArrayBuffer(16 * M * M));
  transportMemory.set(tensors.basis, memory);
  const stateTransport = basis === oldBasis ? undefined : basis.transportFrom(oldBasis, memory.subarray(0, M * M));
  const sumsTransport =
    seenBasis === oldBasis ? stateTransport : basis.transportFrom(seenBasis, memory.subarray(M * M));
  const { precisions, shifts, means, covariances } = tensors;
  const logDeterminants = await stepAllLatents(threads, {
    inducing: M,
    first: 0,
    end: meta.latents,
    tensors: { precisions, shifts, means, covariances },
    curvatures: sums.curvatures.data,
    slopes: sums.slopes.data,
    seenMeans: past.means,
    scale,
    rho,
    signed: likelihood.signed ?? false,
    stateTransport,
    sumsTransport,
  });

  meta.divergence = sumPriorPull(posterior) + logDeterminants.reduce((sum, each) => sum + each, 0) / 2;
  const [, weight, ...targets] = sums.totals.data;
  for (const [n, { least, most }] of weight > 0 ? (likelihood.learned ?? []).entries() : []) {
    meta.learned[n] = Math.min(most, Math.max(least, (1 - rho) * meta.learned[n] + (rho * targets[n]) / weight));
  }
  meta.step++;
  remember(posterior);
}

function isShared(data: Numbers): boolean {
  return data.buffer instanceof SharedArrayBuffer;
}

/** The result is the same here as on threads. They are used only where they can work on the memory in place. */
async function stepAllLatents(threads: Threads, step: LatentStep): Promise<number[]> {
  const { inducing, end: latents, tensors } = step;
  const tasks = Math.min(MAX_TASKS, latents, Math.floor((latents * inducing ** 3) / TASK_WORK));
  const inPlace = isShared(step.curvatures) && Object.values(tensors).every(({ data }) => isShared(data));
  if (tasks < 2 || !inPlace) return stepLatents(step);
  const cut = (task: number): number => Math.round((task * latents) / tasks);
  const parts = Array.from({ length: tasks }, (_, task) => ({ ...step, first: cut(task), end: cut(task + 1) }));
  return (await threads.map<number[]>('stepLatents', parts)).flat();
}
