// The tokeniser's kernels.
import { kernelFamily } from '../load.js';
import { countTerms } from './count.js';
import { liftTexts } from './lift.js';
import { findLines } from './lines.js';
import { findPieces } from './pieces.js';

export const textKernels = kernelFamily('text', { findLines, liftTexts, findPieces, countTerms });

export type TextKernels = ReturnType<typeof textKernels>;
