// The kernels of LDA and DAPPER.
import { kernelFamily } from '../load.js';
import { collapsedStep, logLikelihood } from './collapsed.js';
import { addWordCounts, blend, scaleColumns, smoothChains } from './global.js';
import { fitPersonas, mixPriors, personaStep, sumPersonas } from './persona.js';

export const topicKernels = kernelFamily('topics', {
  collapsedStep,
  logLikelihood,
  personaStep,
  fitPersonas,
  mixPriors,
  sumPersonas,
  smoothChains,
  addWordCounts,
  blend,
  scaleColumns,
});
