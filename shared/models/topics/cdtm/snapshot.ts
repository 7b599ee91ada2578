// What cDTM's workers and scorers read of its state.
import { normalised } from '../../../math/shares.js';
import { type Tensor, zeros } from '../../../memory/tensors.js';
import { wordsOf } from '../static-topics.js';
import { exposuresOf, type Snapshot, type State, sizesOf, timelineOf } from './state.js';

/** A knot's topic shares lean towards the overall ones as if by this many tokens a topic: a document's worth. */
const SHARE_PRIOR_TOKENS = 100;

function knotShares(state: State): Tensor<Float32Array> {
  const { topics } = sizesOf(state);
  const exposures = exposuresOf(state);
  const overall = normalised(state.tensors.topicCounts.data);
  const shares = zeros(Float32Array, state.meta.knots.length + 1, topics);
  for (let start = 0; start < exposures.length; start += topics) {
    const tokens = overall.map((share, k) => exposures[start + k] + SHARE_PRIOR_TOKENS * topics * share);
    shares.data.set(normalised(tokens), start);
  }
  shares.data.set(overall, exposures.length);
  return shares;
}

export function snapshotOf(state: State): Snapshot {
  const { prior, revision, gathering, pass, strength } = state.meta;
  const { factors, norms, calendar } = state.tensors;
  const words = wordsOf(state);
  return {
    meta: { ...words.meta, ...timelineOf(state), terms: sizesOf(state).terms, gathering, pass, strength },
    tensors: {
      ...words.tensors,
      factors: prior.variance > 0 ? { ...factors, revision, isCoarse: true } : zeros(Float32Array, 0),
      norms,
      calendar,
      shares: knotShares(state),
    },
  };
}
