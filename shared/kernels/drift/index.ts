// cDTM's kernels.
import { kernelFamily } from '../load.js';
import { addCells, driftStep, logProbability, scoreTimes } from './documents.js';
import { poolKnots, sweepChains, totalKnots } from './sweep.js';

export const driftKernels = kernelFamily('drift', {
  poolKnots,
  totalKnots,
  sweepChains,
  driftStep,
  logProbability,
  scoreTimes,
  addCells,
});
