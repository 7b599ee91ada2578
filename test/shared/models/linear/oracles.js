// Slow routes to the posteriors that the fast methods approximate.
import { normalCdf, normalDensity } from '#shared/math/normal';
import { dot, times } from '../../../support/linear.js';
import * as slow from '../../../support/matrices';

export const F = { rows: [-2, -1, 0, 0.5, 1, 2].map((t) => [1, t]), labels: [0, 1, 0, 1, 1, 1] };

export function likelihoodOf({ rows, labels }, link, beta) {
  return rows.reduce((product, x, i) => product * link((2 * labels[i] - 1) * dot(x, beta)), 1);
}

/** Two coefficients with a standard normal prior. */
export function gridPosterior(problem, link) {
  const step = 0.2;
  const axis = times(61, (i) => step * (i - 30));
  const points = axis.flatMap((a) => axis.map((b) => [a, b]));
  const masses = points.map(
    (beta) => step ** 2 * normalDensity(beta[0]) * normalDensity(beta[1]) * likelihoodOf(problem, link, beta),
  );
  const evidence = masses.reduce((sum, mass) => sum + mass);
  const expect = (of) => dot(points.map(of), masses) / evidence;
  const means = times(2, (j) => expect((beta) => beta[j]));
  const deviations = times(2, (j) => Math.sqrt(expect((beta) => (beta[j] - means[j]) ** 2)));
  return { means, deviations, logEvidence: Math.log(evidence) };
}

/** Probit predictions for `fresh` rows, by Gibbs sampling of z with β integrated out. */
export function gibbsProbit({ rows, labels }, scale, fresh, sweeps, random) {
  const kernel = (a, b) => scale ** 2 * dot(a, b);
  const q = slow.invert(rows.map((a, i) => rows.map((b, j) => kernel(a, b) + Number(i === j))));
  const views = fresh.map((x) => {
    const k = rows.map((row) => kernel(row, x));
    const a = q.map((row) => dot(row, k));
    return { a, deviation: Math.sqrt(1 + kernel(x, x) - dot(k, a)), chance: 0 };
  });
  const z = labels.map((label) => 2 * label - 1);
  for (let sweep = -20; sweep < sweeps; sweep++) {
    for (const [i, row] of q.entries()) {
      const centre = z[i] - dot(row, z) / row[i];
      do z[i] = centre + random.normal() / Math.sqrt(row[i]);
      while (z[i] > 0 !== (labels[i] === 1));
    }
    if (sweep >= 0) for (const view of views) view.chance += normalCdf(dot(view.a, z) / view.deviation) / sweeps;
  }
  return views.map(({ chance }) => chance);
}
