// The correlated topic model's kernels.
import { kernelFamily } from '../load.js';
import { fitLogits, logShareErrors, sumMoments, weighTopics } from './logits.js';

export const logitKernels = kernelFamily('logits', { fitLogits, weighTopics, sumMoments, logShareErrors });
