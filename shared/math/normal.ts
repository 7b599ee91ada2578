// The standard normal distribution, accurate far into both tails.

const LOG_PEAK = -0.5 * Math.log(2 * Math.PI);
/** Below this the power series loses under two digits; above it the continued fraction converges quickly. */
const SERIES_LIMIT = 2.5;

export function normalDensity(z: number): number {
  return Math.exp(LOG_PEAK - (z * z) / 2);
}

/** Φ(−x)/φ(x), for x ≥ 0 (Abramowitz & Stegun 1964, 26.2.11 and 26.2.14). */
function millsRatio(x: number): number {
  if (x < SERIES_LIMIT) {
    let sum = 0;
    for (let term = x, odd = 3; sum + term > sum; odd += 2) {
      sum += term;
      term *= (x * x) / odd;
    }
    return 0.5 / normalDensity(x) - sum;
  }
  let fraction = x;
  for (let k = Math.ceil(12 + 400 / (x * x)); k > 0; k--) fraction = x + k / fraction;
  return 1 / fraction;
}

/** Φ(z) */
export function normalCdf(z: number): number {
  const tail = normalDensity(z) * millsRatio(Math.abs(z));
  return z < 0 ? tail : 1 - tail;
}

export function logNormalCdf(z: number): number {
  return z < 0 ? LOG_PEAK - (z * z) / 2 + Math.log(millsRatio(-z)) : Math.log1p(-normalCdf(-z));
}

/** φ(z)/Φ(z), the slope of log Φ. */
export function normalHazard(z: number): number {
  return z < 0 ? 1 / millsRatio(-z) : normalDensity(z) / normalCdf(z);
}
