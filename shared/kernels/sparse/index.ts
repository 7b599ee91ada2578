// The kernels of models with many topics.
import { kernelFamily } from '../load.js';
import { sparseStep } from './step.js';
import { addCells, packRows, pruneRows, sparseLogLikelihood } from './table.js';

export const sparseKernels = kernelFamily('sparse', { sparseStep, sparseLogLikelihood, packRows, pruneRows, addCells });
