// Replaces some of a point's columns by their means given the others: to fill in what is missing, and to find which
// columns make a row unusual. The means are those of the components' Gaussians.
import type { Lexicon, Rows } from '../../corpus/rows.js';
import { multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import { largest } from '../../math/shares.js';
import { inverseFromFactor, invertCholesky } from '../numerics/cholesky.js';
import { type Gaussian, logNormals, unpack, whiten } from './gaussian.js';
import { columnDirections, columnNames, decode, encode } from './inputs.js';
import { densitiesOf } from './mixture.js';
import { type Flow, rowOf } from './state.js';

const MOST_REASONS = 3;
/** Of a wide row, only this many columns are tried against each Gaussian. */
const MOST_TRIED = 16;
/** Another column is named if it gains this many nats, and the row is still less dense than this share of rows. */
const [LEAST_GAIN, ORDINARY_SHARE] = [2, 0.05];

/** The compressive flow's own Gaussian only centres. */
function gaussiansOf({ meta, tensors }: Flow): Gaussian[] {
  if (tensors.latent.data.length > 0) return [unpack(tensors.overall.data, meta.width)];
  return Array.from({ length: meta.active }, (_, c) => unpack(rowOf(tensors.gaussians, c), meta.width));
}

/** For points [n, D] that hold 0 in the `gaps`: the gaps' conditional means, and the log density of the rest. */
function regress(
  gaussian: Gaussian,
  gaps: number[],
  points: Float64Array,
): { means: Float64Array; logs: Float64Array } {
  const { width, whitener, logScale } = gaussian;
  const [n, m] = [points.length / width, gaps.length];
  // The means minimise |u + A δ|², where A holds the whitener's columns for the gaps.
  const a = new Float64Array(width * m).map((_, at) => whitener[Math.floor(at / m) * width + gaps[at % m]]);
  const [precision, factor] = [
    multiply([m, width, m], a, a, new Float64Array(m * m), TRANSPOSE_A),
    new Float64Array(m * m),
  ];
  const { logDeterminant } = invertCholesky(m, precision, factor);
  const white = whiten(gaussian, points);
  const pulls = multiply([n, width, m], white, a, new Float64Array(n * m)).map((pull) => -pull);
  const means = multiply([n, m, m], pulls, inverseFromFactor(m, factor, precision), new Float64Array(n * m));
  const residuals = multiply([n, m, width], means, a, new Float64Array(n * width), TRANSPOSE_B).map(
    (x, at) => x + white[at],
  );
  return { means, logs: logNormals(residuals, width, logScale + logDeterminant / 2) };
}

/** The rows' points, and how many values each lacked. Those come from the Gaussian that best explains the rest. */
export function completePoints(flow: Flow, rows: Rows): { points: Float64Array; missing: Uint32Array } {
  const [{ width }, points, missing] = [flow.meta, encode(flow, rows), new Uint32Array(rows.count)];
  const patterns = new Map<string, { gaps: number[]; members: number[] }>();
  for (let i = 0; i < rows.count; i++) {
    const gaps: number[] = [];
    for (let d = 0; d < width; d++) if (Number.isNaN(points[i * width + d])) gaps.push(d);
    missing[i] = gaps.length;
    if (gaps.length === 0) continue;
    const pattern = patterns.get(String(gaps)) ?? { gaps, members: [] };
    patterns.set(String(gaps), pattern);
    pattern.members.push(i);
  }
  for (const { gaps, members } of patterns.values()) {
    const known = new Float64Array(members.length * width).map(
      (_, at) => points[members[Math.floor(at / width)] * width + (at % width)] || 0,
    );
    const fits = gaussiansOf(flow).map((gaussian) => regress(gaussian, gaps, known));
    for (const [n, i] of members.entries()) {
      const [best] = largest(
        fits.map(({ logs }, c) => logs[n] + Math.log(flow.tensors.shares.data[c])),
        1,
      );
      for (const [k, d] of gaps.entries()) points[i * width + d] = fits[best].means[n * gaps.length + k];
    }
  }
  return { points, missing };
}

type Repair = { column: number; point: Float64Array; log: number };

/** Of the changes to one column that the Gaussians propose, the one that the flow finds densest. */
function repairer(flow: Flow): (point: Float64Array, spared: number[]) => Repair | undefined {
  const [{ width }, directions] = [flow.meta, columnDirections(flow)];
  const columns = directions.length / width;
  const slopes = gaussiansOf(flow).map((gaussian) => {
    const white = multiply([columns, width, width], directions, gaussian.whitener, directions.slice(), TRANSPOSE_B);
    const lengths = Array.from({ length: columns }, (_, k) =>
      Math.hypot(...white.subarray(k * width, (k + 1) * width)),
    );
    return { gaussian, white, lengths };
  });
  return (point, spared) => {
    const tries = slopes.flatMap(({ gaussian, white, lengths }) => {
      const pulls = multiply([columns, width, 1], white, whiten(gaussian, point), new Float64Array(columns));
      const worst = largest(
        pulls.map((pull, k) => Math.abs(pull) / lengths[k]),
        MOST_TRIED,
      );
      return worst
        .filter((column) => !spared.includes(column))
        .map((column) => ({
          column,
          point: point.map((x, d) => x - (pulls[column] / lengths[column] ** 2) * directions[column * width + d]),
        }));
    });
    if (tries.length === 0) return undefined;
    const { logs } = densitiesOf(flow, Float64Array.from(tries.flatMap((each) => [...each.point])));
    const [best] = largest(logs, 1);
    return { ...tries[best], log: logs[best] };
  };
}

const shown = (value: number): string => String(Number(value.toPrecision(4)));
const percent = (share: number): string => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;

/** For each row, the few columns whose change would make it most ordinary, with their values and the expected ones. */
export function explainRows(flow: Flow, rows: Rows, lexicon: Lexicon): string[] {
  const [{ width, inputs }, { fields, quantiles }] = [flow.meta, flow.tensors];
  const [names, repair, { points }] = [columnNames(flow, lexicon), repairer(flow), completePoints(flow, rows)];
  const ordinary = quantiles.data[Math.floor(ORDINARY_SHARE * quantiles.data.length)];
  return Array.from(densitiesOf(flow, points).logs, (log, i) => {
    const given = points.subarray(i * width, (i + 1) * width);
    const values = inputs.topics
      ? decode(flow, given)
      : Float64Array.from(fields.data, (d) => rows.features[i * rows.width + d]);
    const gaps = [...values.keys()].filter((k) => Number.isNaN(values[k]));
    const named: number[] = [];
    let now = { point: given, log };
    while (named.length === 0 || (named.length < MOST_REASONS && now.log < ordinary)) {
      const next = repair(now.point, [...gaps, ...named]);
      if (!next || next.log < now.log + (named.length > 0 ? LEAST_GAIN : 0)) break;
      named.push(next.column);
      now = next;
    }
    const expected = decode(flow, now.point);
    const reasons = named.map((k) =>
      inputs.topics
        ? `topic ${k} (${inputs.topics.labels[k]}) is ${percent(values[k])}, expected ${percent(expected[k])}`
        : `${names[k]} is ${shown(values[k])}, expected ${shown(expected[k])}`,
    );
    return reasons.join('; ') || 'no single column';
  });
}
