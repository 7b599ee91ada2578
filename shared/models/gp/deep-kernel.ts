// A deep kernel (Wilson et al. 2016; Achituve et al. 2021, section 3.3): the kernel sees a network's outputs, and the
// inducing points lie among them. The network climbs the same bound as the kernel.
import type { Random } from '../../math/random.js';
import { type Tensor, type Tensors, zeros } from '../../memory/tensors.js';
import { adamDirection } from '../network/adam.js';
import { forward, type NetworkShape, startWeights } from '../network/layers.js';

/** The weights' rate, as a share of the kernel's. */
const RATE_SHARE = 0.1;
/** A step of rate 1 takes away this much of the weights for each pass that it covers, and at most the second. */
const DECAY = { aPass: 25, most: 2 };

export type NetworkMeta = NetworkShape & { steps: number };

type NetworkTensors = { network: Tensor<Float32Array>; networkMoments: Tensor<Float64Array> };

interface Deep {
  meta: { network?: NetworkMeta };
  tensors: Tensors;
}

export function startNetwork(widths: number[], random: Random): { meta: NetworkMeta; tensors: NetworkTensors } {
  const meta = { widths, activation: 'relu', steps: 0 } as const;
  const data = startWeights(meta, random);
  return {
    meta,
    tensors: { network: { shape: [data.length], data }, networkMoments: zeros(Float64Array, 2, data.length) },
  };
}

export function weightsOf({ tensors }: Deep): Float32Array {
  return (tensors as NetworkTensors).network.data;
}

/** [rows, D]: what the kernel sees of encoded rows. */
export function embed(deep: Deep, encoded: Float64Array): Float64Array {
  const { network } = deep.meta;
  return network ? new Float64Array(forward(network, weightsOf(deep), encoded)[network.widths.length - 1]) : encoded;
}

/** A step with decoupled weight decay. A network suffers more from stale gradients than the kernel, so they count less. */
export function climbNetwork(
  deep: Deep,
  gradient: Float64Array,
  step: { rate: number; staleness: number; passShare: number },
): void {
  const { network } = deep.meta;
  if (!network) return;
  const weights = weightsOf(deep);
  const direction = adamDirection((deep.tensors as NetworkTensors).networkMoments.data, ++network.steps, gradient);
  const decay = Math.min(DECAY.most, DECAY.aPass * step.passShare);
  const rate = (RATE_SHARE * step.rate) / (1 + step.staleness / 2);
  for (let at = 0; at < weights.length; at++) weights[at] += rate * (direction[at] - decay * weights[at]);
}
