// The tokeniser's kernels.
import { kernelFamily } from '../load.js';
import { countTerms } from './count.js';
import { joinPairs } from './join.js';
import { liftTexts } from './lift.js';
import { findPieces } from './pieces.js';

export const textKernels = kernelFamily('text', { liftTexts, findPieces, joinPairs, countTerms });

export type TextKernels = ReturnType<typeof textKernels>;
