// The digamma function.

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
