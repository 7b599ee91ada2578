// The correlated topic model's scores.
import { countTokens, type Rows } from '../../../corpus/rows.js';
import { logitKernels } from '../../../kernels/logits/index.js';
import type { LogitArguments } from '../../../kernels/logits/logits.js';
import { shownShares } from '../../../math/shares.js';
import type { JsonObject } from '../../../memory/tensors.js';
import type { HeldOutScore } from '../../model.js';
import { countTopics, rowOf, sharesOf, TRAINING_STRENGTH, TRAINING_SWEEPS } from '../collapsed.js';
import { scoringPriors } from '../lda.js';
import { splitHalves } from '../quality.js';
import { logProbabilityOf } from '../word-counts.js';
import { dirichletOf, fitLogits } from './local-step.js';
import type { Options } from './options.js';
import type { Snapshot } from './state.js';

/** [rows, K] each. LDA's counts give the logits, those give α, and the words are assigned again under it. */
function infer(snapshot: Snapshot, rows: Rows, options: Options): { counts: Float32Array; shares: Float64Array } {
  const first = countTopics(snapshot, rows, scoringPriors(snapshot, TRAINING_STRENGTH), TRAINING_SWEEPS);
  const alpha = dirichletOf(fitLogits(snapshot.tensors, first, options), snapshot.meta.strength);
  const counts = countTopics(snapshot, rows, alpha);
  return { counts, shares: sharesOf(counts, alpha, options.topics) };
}

export function complete(snapshot: Snapshot, rows: Rows, options: Options): HeldOutScore {
  const { observed, hidden } = splitHalves(rows);
  const { shares } = infer(snapshot, observed, options);
  return { logProbability: logProbabilityOf(snapshot, hidden, shares), count: countTokens(hidden) };
}

function errorsOf(logits: LogitArguments): Float32Array {
  const errors = new Float32Array(logits.counts.length);
  logitKernels().logShareErrors({ ...logits, errors });
  return errors;
}

export function score(snapshot: Snapshot, rows: Rows, options: Options): JsonObject[] {
  const { counts, shares } = infer(snapshot, rows, options);
  const errors = options.inference === 'laplace' && errorsOf(fitLogits(snapshot.tensors, counts, options));
  return Array.from({ length: rows.count }, (_, d) => ({
    topics: shownShares(shares, d, options.topics),
    ...(errors && { logShareErrors: rowOf(errors, d, options.topics) }),
  }));
}
