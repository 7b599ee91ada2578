// Each persona's path through time, given the slices' sums.
import { topicKernels } from '../../../kernels/topics/index.js';
import { softmax, sum } from '../../../math/shares.js';
import { type Tensor, withBlankColumn, zeros } from '../../../memory/tensors.js';
import type { Context } from '../../model.js';
import type { Newborn } from '../living/births.js';
import type { DapperOptions } from './options.js';
import { personaCount, type State } from './state.js';
import { gapBefore } from './timeline.js';

/** α_0 ~ N(μ0, I) */
const ORIGIN_VARIANCE = 1;

/**
 * Regularised VI. The penalty of Giaquinto (2021), eq. 3.20, has no optimum on free logits, so we use the bounded
 * ρ Σ_(p<p') (n_p n_p'/D_t) e_p·e_p' with e = exp a/‖exp a‖. Its gradient shifts what the smoother is told:
 *
 *     o_p = Σ_(p'≠p) n_p' e_p' / D_t;     S_p − ρ σ² ⊙ n_p e_p ⊙ (o_p − (e_p·o_p) e_p)
 */
export function separatedSums(state: State, rho: number): Float32Array {
  const { sliceSums, personaMeans, spread } = state.tensors;
  const [personas, topics] = [personaCount(state), spread.data.length];
  const [cells, width] = [personas * topics, sliceSums.shape[1]];
  const shifted = sliceSums.data.slice();
  const e = new Float64Array(cells);
  const all = new Float64Array(topics);
  for (let t = 0; t < state.meta.timeline.count; t++) {
    const n = shifted.subarray(t * width + cells, (t + 1) * width);
    const documents = sum(n);
    if (documents <= 0) continue;
    all.fill(0);
    for (let p = 0; p < personas; p++) {
      // exp a/‖exp a‖ = √softmax(2a)
      const row = e.subarray(p * topics, (p + 1) * topics);
      for (let k = 0; k < topics; k++) row[k] = 2 * personaMeans.data[t * cells + p * topics + k];
      softmax(row);
      for (let k = 0; k < topics; k++) {
        row[k] = Math.sqrt(row[k]);
        all[k] += n[p] * row[k];
      }
    }
    for (let p = 0; p < personas; p++) {
      let along = 0;
      for (let k = 0; k < topics; k++) along += e[p * topics + k] * all[k];
      // A persona's own term in `all` is parallel to e_p, so the projection removes it.
      for (let k = 0; k < topics; k++) {
        const own = e[p * topics + k];
        shifted[t * width + p * topics + k] -= (rho * spread.data[k] * n[p] * own * (all[k] - along * own)) / documents;
      }
    }
  }
  return shifted;
}

export function smoothPersonas(state: State, { topics, drift, separation }: DapperOptions): void {
  const { timeline } = state.meta;
  const { sliceSums, spread, personaOrigins, personaMeans, personaVariances, personaShares } = state.tensors;
  const personas = personaCount(state);
  const growth = new Float32Array(timeline.count).map((_, t) =>
    t === 0 ? ORIGIN_VARIANCE : drift * gapBefore(timeline, t),
  );
  const sums = separation > 0 ? separatedSums(state, separation) : sliceSums.data;
  const precision = spread.data.map((variance) => 1 / variance);
  topicKernels().smoothChains({
    topics,
    personas,
    growth,
    sums,
    precision,
    origin: personaOrigins.data,
    means: personaMeans.data,
    variances: personaVariances.data,
  });

  const shares = personaShares.data.fill(1 / personas);
  for (let t = 1; t <= timeline.count; t++) {
    for (let p = 0; p < personas; p++) shares[p] += sliceSums.data[t * sliceSums.shape[1] - personas + p];
  }
  const total = sum(shares);
  for (let p = 0; p < personas; p++) shares[p] /= total;
}

/** A newborn topic starts with this part of an even share, for every persona and slice. */
const NEWBORN_SHARE = 1 / 3;

export function adoptPersonas(state: State, { topic }: Newborn, { options }: Context<DapperOptions>): void {
  const { tensors } = state;
  const [personas, old, { topics }] = [personaCount(state), tensors.spread.data.length, options];
  const withNewborn = (logits: Tensor<Float32Array>): Tensor<Float32Array> => {
    const starts = Array.from({ length: logits.data.length / old }, (_, row) =>
      Math.log((NEWBORN_SHARE * sum(logits.data.subarray(row * old, (row + 1) * old).map(Math.exp))) / old),
    );
    const widened = withBlankColumn(logits, topic);
    for (const [row, logit] of starts.entries()) widened.data[row * topics + topic] = logit;
    return widened;
  };
  tensors.personaOrigins = withNewborn(tensors.personaOrigins);
  tensors.personaMeans = withNewborn(tensors.personaMeans);
  tensors.personaVariances = withBlankColumn(tensors.personaVariances, topic);
  tensors.sliceTokens = withBlankColumn(tensors.sliceTokens, topic);
  tensors.spread = withBlankColumn(tensors.spread, topic, sum(tensors.spread.data) / old);
  const sums = zeros(Float32Array, state.meta.timeline.count, personas * (topics + 1));
  for (let t = 0; t < sums.shape[0]; t++) {
    const from = tensors.sliceSums.data.subarray(t * personas * (old + 1));
    const to = sums.data.subarray(t * sums.shape[1]);
    for (let p = 0; p < personas; p++) {
      const documents = from[personas * old + p];
      to.set(from.subarray(p * old, (p + 1) * old), p * topics);
      to[p * topics + topic] = documents * tensors.personaMeans.data[(t * personas + p) * topics + topic];
      to[personas * topics + p] = documents;
    }
  }
  tensors.sliceSums = sums;
  smoothPersonas(state, options);
}
