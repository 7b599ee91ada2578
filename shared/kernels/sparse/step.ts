// Twin of the sparse local step: CVB0 on a few active topics of each document. Hughes & Sudderth (2016) cap the topics
// of each token; we cap those of each document, so that the sweeps stay dense.
import { sum } from '../../math/shares.js';
import { collapse } from '../topics/collapsed.js';
import { TINY_MASS } from '../topics/table.js';
import { cellOf, denseRows, LIST_LENGTH, largestCells, type SparseShardArguments, topicOf, valueIn } from './cells.js';

export interface SparseStepArguments extends SparseShardArguments {
  /** [V, L]: each word's largest r_wk = T_wk / Σ_j T_wj, as cells. An empty place has a topic past the last. */
  lists: Uint32Array;
  /** [documents]: the most active topics of each, a multiple of L. */
  widths: Uint32Array;
  /** The rates are T = (λ / Σ_w λ)ᵖ. */
  power: number;
  /** A smaller φ is dropped, and the word's others make up for it. */
  least: number;
  /** α: [K] for all documents, or [documents, K] */
  priors: Float32Array;
  sweeps: number;
  /** Out: w · K + k, by ascending w, and the counts. Both empty if not wanted, else longer than Σ words · width. */
  cellKeys: Uint32Array;
  cellCounts: Float32Array;
  /** Out, and zero before: [documents, K], or empty if not wanted. */
  topicCounts: Float32Array;
}

/**
 * Two sweeps over the lists of a document's words, with counts c and n = Σc, estimate its topic counts s:
 *   m_k = α_k + Σ_w c_w r_wk      u_wk = r_wk (m_k − r_wk)
 *   s_k = Σ_w c_w u_wk / (Σ_list u_wj + (1 − Σ_list r_wj) (n + Σα) / K)
 */
function scoreTopics(given: SparseStepArguments, d: number, alpha: Float32Array): Float64Array {
  const { topics, offsets, places, keys, counts, lists } = given;
  const listOf = (i: number): number[] => {
    const start = keys[places[i]] * LIST_LENGTH;
    return [...lists.subarray(start, start + LIST_LENGTH)].filter((cell) => topicOf(cell) < topics);
  };
  const [mass, scores] = [Float64Array.from(alpha), new Float64Array(topics)];
  for (let i = offsets[d]; i < offsets[d + 1]; i++) {
    for (const cell of listOf(i)) mass[topicOf(cell)] += counts[i] * valueIn(cell);
  }
  const even = (sum(alpha) + sum(counts.subarray(offsets[d], offsets[d + 1]))) / topics;
  for (let i = offsets[d]; i < offsets[d + 1]; i++) {
    const list = listOf(i);
    const r = list.map(valueIn);
    const u = list.map((cell, j) => r[j] * Math.max(mass[topicOf(cell)] - Math.min(counts[i], 1) * r[j], 0));
    const total = Math.max(sum(u) + (1 - sum(r)) * even, TINY_MASS);
    for (const [j, cell] of list.entries()) scores[topicOf(cell)] += (counts[i] * u[j]) / total;
  }
  return scores;
}

/** In training, spare places go to other topics, or else a word that no topic has yet could never be learned. */
function chooseActive(given: SparseStepArguments, d: number, alpha: Float32Array): number[] {
  const { topics, offsets, places, keys, cellKeys } = given;
  const width = given.widths[d];
  if (width >= topics) return [...alpha.keys()];
  const scores = scoreTopics(given, d, alpha);
  const scored = [...scores.keys()].filter((k) => scores[k] > 0).map((k) => cellOf(scores[k], k));
  const active = largestCells(scored, width).map(topicOf);
  if (cellKeys.length === 0 || offsets[d] === offsets[d + 1]) return active;
  for (let k = (keys[places[offsets[d]]] * width) % topics; active.length < width; k = (k + 1) % topics) {
    if (!(scores[k] > 0)) active.push(k);
  }
  return active;
}

/** Returns the number of cells written. */
export function sparseStep(given: SparseStepArguments): number {
  const { topics, totals, eta, keys, offsets, places, counts, power, priors, sweeps, cellKeys, topicCounts } = given;
  const rows = denseRows(given);
  const sums = Array.from(keys, () => new Map<number, number>());
  for (let d = 0; d + 1 < offsets.length; d++) {
    const alpha = priors.length > topics ? priors.subarray(d * topics, (d + 1) * topics) : priors;
    const active = chooseActive(given, d, alpha);
    const own = [...places.subarray(offsets[d], offsets[d + 1])];
    const rates = own.flatMap((w) => active.map((k) => ((eta + rows[w * topics + k]) / totals[k]) ** power));
    const ownCounts = counts.subarray(offsets[d], offsets[d + 1]);
    const ownPriors = active.map((k) => alpha[k]);
    const { phi, n } = collapse(rates, [...own.keys()], ownCounts, ownPriors, sweeps);
    if (topicCounts.length > 0) for (const [a, k] of active.entries()) topicCounts[d * topics + k] = n[a];
    // In a wide set, every share may be small.
    const least = Math.min(given.least, 0.5 / given.widths[d]);
    for (const [i, w] of cellKeys.length > 0 ? own.entries() : []) {
      const kept = phi.subarray(i * active.length, (i + 1) * active.length).map((share) => (share > least ? share : 0));
      const factor = ownCounts[i] / sum(kept);
      for (const [a, k] of active.entries()) {
        if (factor * kept[a] > 0) sums[w].set(k, (sums[w].get(k) ?? 0) + valueIn(cellOf(factor * kept[a], k)));
      }
    }
  }
  let written = 0;
  for (const [w, byTopic] of sums.entries()) {
    for (const [k, count] of byTopic) {
      cellKeys[written] = keys[w] * topics + k;
      given.cellCounts[written++] = count;
    }
  }
  return written;
}
