// Kernels of softmax regression on sparse rows.
import { kernelFamily } from '../load.js';
import { ascendDual } from './ascent.js';
import { addTerms, stepMeans } from './step.js';

export { TERMS } from './step.js';

export const softmaxKernels = kernelFamily('softmax', { ascendDual, addTerms, stepMeans });
