// The tokeniser's kernels.
import { kernelFamily } from '../load.js';
import { countTerms } from './count.js';
import { joinPairs } from './join.js';
import { liftTexts } from './lift.js';
import { findLines } from './lines.js';
import { findPieces } from './pieces.js';
import { addCounts } from './tally.js';

export const textKernels = kernelFamily('text', { findLines, liftTexts, findPieces, joinPairs, countTerms, addCounts });

export type TextKernels = ReturnType<typeof textKernels>;
