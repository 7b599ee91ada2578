// A Matérn Gaussian process over time as a Markov chain, with Gaussian sites in place of observations
// (Chang, Wilkinson, Khan & Solin 2020). Every pass is linear in the number of points.

export const SMOOTHNESSES = [0.5, 1.5, 2.5] as const;
export type Smoothness = (typeof SMOOTHNESSES)[number];

/** f(t) = s(t) + ε: a Matérn-ν process s, and independent noise ε at each point. */
export interface MaternPrior {
  smoothness: Smoothness;
  variance: number;
  /** In the units of the times. */
  length: number;
  noise: number;
}

/** Point i is weighed by exp(g·f − h·f²/2), so g = h = 0 means no data. */
export interface Sites {
  g: Float64Array;
  h: Float64Array;
}

export interface Marginals {
  means: Float64Array;
  variances: Float64Array;
}

export interface Smoothed {
  /** Of s, the trend. */
  signal: Marginals;
  /** Of f, which the observations see. */
  latent: Marginals;
  /** log ∫ prior × sites. */
  logEvidence: number;
}

/** The state is (s, s′/λ, s″/λ²) with λ = √(2ν)/ℓ, which frees these [D, D] matrices from the unit of time. */
interface Dynamics {
  size: number;
  /** N = F/λ + I, which is nilpotent, and its square. */
  nilpotent: number[];
  squared: number[];
  /** P∞/σ². */
  stationary: number[];
}

const DYNAMICS: Record<Smoothness, Dynamics> = {
  0.5: { size: 1, nilpotent: [0], squared: [0], stationary: [1] },
  1.5: { size: 2, nilpotent: [1, 1, -1, -1], squared: [0, 0, 0, 0], stationary: [1, 0, 0, 1] },
  2.5: {
    size: 3,
    nilpotent: [1, 1, 0, 0, 1, 1, -1, -3, -2],
    squared: [1, 2, 1, -1, -2, -1, 1, 2, 1],
    stationary: [1, 0, -1 / 3, 0, 1 / 3, 0, -1 / 3, 0, 1],
  },
};

/** Moves vectors and matrices across one gap, by A = e^(−u)·(I + N·u + N²·u²/2) with u = λΔ. */
class Transition {
  readonly size: number;
  private readonly matrix: Float64Array;
  private readonly work: Float64Array;

  constructor(
    private readonly prior: MaternPrior,
    private readonly transposed: boolean,
  ) {
    this.size = DYNAMICS[prior.smoothness].size;
    this.matrix = new Float64Array(this.size ** 2);
    this.work = new Float64Array(this.size ** 2);
  }

  /** vector ← A·vector and square ← A·square·Aᵀ. */
  cross(gap: number, vector: Float64Array, square: Float64Array): void {
    const { size, matrix, work } = this;
    this.setGap(gap);
    for (let i = 0; i < size; i++) work[i] = vector[i];
    for (let i = 0; i < size; i++) {
      vector[i] = 0;
      for (let k = 0; k < size; k++) vector[i] += matrix[i * size + k] * work[k];
    }
    this.multiplyAndTranspose(square, work);
    this.multiplyAndTranspose(work, square);
  }

  private setGap(gap: number): void {
    const { size, nilpotent, squared } = DYNAMICS[this.prior.smoothness];
    const u = (Math.sqrt(2 * this.prior.smoothness) * gap) / this.prior.length;
    const decay = Math.exp(-u);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        const at = this.transposed ? j * size + i : i * size + j;
        this.matrix[i * size + j] = decay * ((i === j ? 1 : 0) + u * (nilpotent[at] + (u * squared[at]) / 2));
      }
    }
  }

  /** into ← (A·from)ᵀ */
  private multiplyAndTranspose(from: Float64Array, into: Float64Array): void {
    const { size, matrix } = this;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        let sum = 0;
        for (let k = 0; k < size; k++) sum += matrix[i * size + k] * from[k * size + j];
        into[j * size + i] = sum;
      }
    }
  }
}

interface Filtered {
  /** [n]: the predicted mean of s. */
  predicted: Float64Array;
  /** [n, D]: c, the first column of the predicted covariance. */
  columns: Float64Array;
  /** [n]: e/D and h/D, with e = g − h·μ₁ and D = 1 + h·(c₁ + noise). */
  innovations: Float64Array;
  gains: Float64Array;
  logEvidence: number;
}

/** Chang et al. (2020), eqs. 15-17. The covariance is held as P − P∞, which simply decays across a gap. */
export function filterSites(times: ArrayLike<number>, { g, h }: Sites, prior: MaternPrior): Filtered {
  const { size, stationary } = DYNAMICS[prior.smoothness];
  const transition = new Transition(prior, false);
  const [mean, excess] = [new Float64Array(size), new Float64Array(size * size)];
  const [predicted, innovations, gains] = [0, 1, 2].map(() => new Float64Array(times.length));
  const columns = new Float64Array(times.length * size);
  let logEvidence = 0;
  for (let n = 0; n < times.length; n++) {
    if (n > 0) transition.cross(times[n] - times[n - 1], mean, excess);
    const c = n * size;
    for (let i = 0; i < size; i++) columns[c + i] = prior.variance * stationary[i] + excess[i];
    const spread = columns[c] + prior.noise;
    const [divisor, error] = [1 + h[n] * spread, g[n] - h[n] * mean[0]];
    logEvidence += mean[0] * (g[n] - (h[n] * mean[0]) / 2) + ((spread * error ** 2) / divisor - Math.log(divisor)) / 2;
    predicted[n] = mean[0];
    innovations[n] = error / divisor;
    gains[n] = h[n] / divisor;
    for (let i = 0; i < size; i++) {
      mean[i] += columns[c + i] * innovations[n];
      for (let j = 0; j < size; j++) excess[i * size + j] -= columns[c + i] * columns[c + j] * gains[n];
    }
  }
  return { predicted, columns, innovations, gains, logEvidence };
}

/**
 * The posterior at each of `times`, which must not fall. The backward pass is that of Bryson and Frazier, carrying a
 * score r and its information N: it inverts no matrix, so equal times and tiny gaps need no special case.
 */
export function smoothSites(times: ArrayLike<number>, sites: Sites, prior: MaternPrior): Smoothed {
  const { predicted, columns, innovations, gains, logEvidence } = filterSites(times, sites, prior);
  const transition = new Transition(prior, true);
  const { size } = transition;
  const [score, information, product] = [size, size * size, size].map((length) => new Float64Array(length));
  const signal = { means: new Float64Array(times.length), variances: new Float64Array(times.length) };
  for (let n = times.length - 1; n >= 0; n--) {
    if (n < times.length - 1) transition.cross(times[n + 1] - times[n], score, information);
    const c = n * size;
    let [along, quadratic] = [0, 0]; // c·r and cᵀNc
    for (let i = 0; i < size; i++) {
      product[i] = 0;
      for (let j = 0; j < size; j++) product[i] += information[i * size + j] * columns[c + j];
      along += columns[c + i] * score[i];
      quadratic += columns[c + i] * product[i];
    }
    const kept = 1 - columns[c] * gains[n];
    signal.means[n] = predicted[n] + columns[c] * innovations[n] + kept * along;
    signal.variances[n] = Math.max(0, kept * (columns[c] - kept * quadratic));
    score[0] += innovations[n] - gains[n] * along;
    for (let i = 0; i < size; i++) {
      information[i] -= gains[n] * product[i];
      information[i * size] -= gains[n] * product[i];
    }
    information[0] += gains[n] * (1 + gains[n] * quadratic);
  }
  return { signal, latent: addNoise(signal, sites, prior.noise), logEvidence };
}

/** Given s and its site, f is normal with mean (s + τ²g)/(1 + τ²h) and variance τ²/(1 + τ²h). */
function addNoise({ means, variances }: Marginals, { g, h }: Sites, noise: number): Marginals {
  return {
    means: means.map((mean, n) => (mean + noise * g[n]) / (1 + noise * h[n])),
    variances: variances.map((variance, n) => (variance / (1 + noise * h[n]) + noise) / (1 + noise * h[n])),
  };
}
