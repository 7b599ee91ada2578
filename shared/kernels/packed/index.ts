// Kernels that pack, translate, sort and unpack the rows of a local run's spool.
import { kernelFamily } from '../load.js';
import { packEntries, packRows, sortRows, unpackEntries } from './packed.js';

export const packedKernels = kernelFamily('packed', { packEntries, packRows, sortRows, unpackEntries });
