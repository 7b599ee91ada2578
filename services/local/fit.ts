// Local training of a method that holds all its rows in memory.
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { activeKernelSet } from '../../shared/kernels/load.js';
import type { InMemory, Trained } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import { tallyRows } from '../../shared/models/tally.js';
import { contextOf, freshCounters, type LearnerSetup, refuseNonFinite } from '../../shared/training/context.js';

/** Fits a method that needs all its rows at once. That counts as one step and one pass. */
export async function fitInMemory(setup: LearnerSetup, skipped: number, base?: Trained): Promise<Checkpoint> {
  const { job, reading, lexicon, corpus } = setup;
  const state = await (findModel(job.model.kind) as InMemory).fit(contextOf(setup), base);
  refuseNonFinite(state.tensors, 1);
  const { rows, tokens, checksum } = tallyRows(corpus.sample);
  const counters = { ...freshCounters(), step: 1, passes: 1, documents: rows, tokens, checksum, skipped };
  const trainer = { meta: {}, tensors: {} };
  return { job, kernels: activeKernelSet(), done: true, counters, history: [], reading, lexicon, state, trainer };
}
