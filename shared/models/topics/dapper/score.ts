// DAPPER's scores.
// Scoring stands a Dirichlet in for the logistic normal, and runs the collapsed step: it predicts held-out words
// better than softmax(m + v/2) does.

import { countTokens, type Rows } from '../../../corpus/rows.js';
import { topicKernels } from '../../../kernels/topics/index.js';
import { shownShares } from '../../../math/shares.js';
import type { JsonObject } from '../../../memory/tensors.js';
import type { HeldOutScore } from '../../model.js';
import { countTopics, sharesOf } from '../collapsed.js';
import { splitHalves } from '../quality.js';
import { logProbabilityOf } from '../word-counts.js';
import { dirichletOf, priorOf } from './local-step.js';
import { type DapperOptions, iterationsOf } from './options.js';
import { personaCount, type Snapshot } from './state.js';

export function score(snapshot: Snapshot, rows: Rows, options: DapperOptions): JsonObject[] {
  const { topics } = options;
  const prior = priorOf(snapshot, rows);
  const alpha = dirichletOf(prior, snapshot.meta.strength);
  const counts = countTopics(snapshot, rows, alpha);
  const shares = sharesOf(counts, alpha, topics);
  const personas = personaCount(snapshot);
  const [m, v, tau] = [topics, topics, personas].map((width) => new Float32Array(rows.count * width));
  topicKernels().fitPersonas({ ...prior, iterations: iterationsOf(options), least: 0, topicCounts: counts, m, v, tau });
  return Array.from({ length: rows.count }, (_, d) => ({
    topics: shownShares(shares, d, topics),
    personas: shownShares(tau, d, personas),
  }));
}

export function complete(snapshot: Snapshot, rows: Rows, strength = snapshot.meta.strength): HeldOutScore {
  const { observed, hidden } = splitHalves(rows);
  const alpha = dirichletOf(priorOf(snapshot, observed), strength);
  const shares = sharesOf(countTopics(snapshot, observed, alpha), alpha, snapshot.tensors.spread.data.length);
  return { logProbability: logProbabilityOf(snapshot, hidden, shares), count: countTokens(hidden) };
}
