// The logarithm of the gamma function, and its first three derivatives.

/** From here on the asymptotic series is good to 1e-13. */
const SERIES_FROM = 12;

/** ψ(x) for x > 0, by ψ(x) = ψ(x + 1) − 1/x and the asymptotic series. */
export function digamma(x: number): number {
  let shift = 0;
  let y = x;
  for (; y < SERIES_FROM; y++) shift += 1 / y;
  const s = 1 / (y * y);
  return Math.log(y) - 0.5 / y - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240))) - shift;
}

/** log Γ(x) for x > 0, by Γ(x) = Γ(x + 1)/x and Stirling's series. */
export function logGamma(x: number): number {
  let product = 1;
  let y = x;
  for (; y < SERIES_FROM; y++) product *= y;
  const s = 1 / (y * y);
  const series = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / y;
  return (y - 0.5) * Math.log(y) - y + series + Math.log(Math.sqrt(2 * Math.PI) / product);
}

/** ψ′(x) for x > 0. */
export function trigamma(x: number): number {
  let shift = 0;
  let y = x;
  for (; y < SERIES_FROM; y++) shift += 1 / (y * y);
  const s = 1 / (y * y);
  return shift + s / 2 + (1 + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - (5 * s) / 66))))) / y;
}

/** ψ″(x) for x > 0. */
export function tetragamma(x: number): number {
  let shift = 0;
  let y = x;
  for (; y < SERIES_FROM; y++) shift += 2 / (y * y * y);
  const s = 1 / (y * y);
  return -shift - s * (1 + 1 / y + s * (1 / 2 - s * (1 / 6 - s * (1 / 6 - s * (3 / 10 - (5 * s) / 6)))));
}
