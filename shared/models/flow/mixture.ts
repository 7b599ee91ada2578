// The mixture G = Σ π_c g_c on points: its density, the gradient of that, and draws from it.
import type { Random } from '../../math/random.js';
import { Arena } from '../../memory/arena.js';
import { type Floats, typeOf } from '../../memory/tensors.js';
import type { Statistic } from '../statistics.js';
import { addGradient, type Component, componentOf, evaluate, invert } from './component.js';
import { colour, sumMoments } from './gaussian.js';
import type { Examples } from './inputs.js';
import { type Flow, rowOf } from './state.js';

/** Points are taken this many at a time, which keeps their networks' signals in the cache. */
const BLOCK_ROWS = 256;
/** Nats. No one row may count for more in a gain, so that a gain tells of the model and not of an outlier. */
const MOST_GAIN = 1000;

/** A row that a component is less responsible for than this teaches it only by chance, and then with this weight. */
const SURE_SHARE = 0.5;

/** A term so far below the largest is lost in the rounding of their sum. */
const NEGLIGIBLE_NATS = 37;

let scratch = new ArrayBuffer(0);

/** What `use` takes from its arena is void once it returns. */
function forEachBlock(rows: number, use: (from: number, to: number, arena: Arena) => void): void {
  const size = Math.ceil(rows / Math.max(1, Math.round(rows / BLOCK_ROWS)));
  for (let from = 0; from < rows; from += size) {
    const arena = new Arena(scratch);
    use(from, Math.min(rows, from + size), arena);
    if (arena.wantedBytes > scratch.byteLength) scratch = new ArrayBuffer(arena.wantedBytes);
  }
}

export function componentsOf(flow: Flow): Component[] {
  return Array.from({ length: flow.meta.active }, (_, c) => componentOf(flow, c));
}

/** Gives log Σ π_c exp(logs_c) for each row, and turns `logs` into the responsibilities. */
export function mix(shares: ArrayLike<number>, logs: Float64Array[]): Float64Array {
  const totals = new Float64Array(logs[0].length);
  const logShares = logs.map((_, c) => Math.log(shares[c]));
  for (let i = 0; i < totals.length; i++) {
    let top = -Infinity;
    for (let c = 0; c < logs.length; c++) top = Math.max(top, logs[c][i] + logShares[c]);
    let sum = 0;
    for (let c = 0; c < logs.length; c++) {
      const gap = logs[c][i] + logShares[c] - top;
      logs[c][i] = gap === 0 ? 1 : gap < -NEGLIGIBLE_NATS ? 0 : Math.exp(gap);
      sum += logs[c][i];
    }
    for (let c = 0; c < logs.length; c++) logs[c][i] /= sum;
    totals[i] = top + Math.log(sum);
  }
  return totals;
}

export interface Densities {
  /** [rows]: log G(x), log G(v), and log G(x) with no couplings. */
  logs: Float64Array;
  viewLogs: Float64Array;
  startLogs: Float64Array;
  /** By component, [rows]: its probability given the point, and given the view alone. */
  responsibilities: Float64Array[];
  viewResponsibilities: Float64Array[];
}

export function densitiesOf(flow: Flow, points: Float64Array): Densities {
  const [{ width }, shares, components] = [flow.meta, flow.tensors.shares.data, componentsOf(flow)];
  const rows = points.length / width;
  const [whole, view, start] = [0, 1, 2].map(() => components.map(() => new Float64Array(rows)));
  for (const [c, component] of components.entries()) {
    forEachBlock(rows, (from, to, arena) => {
      const pass = evaluate(component, points.subarray(from * width, to * width), arena);
      whole[c].set(pass.logs, from);
      view[c].set(pass.viewLogs, from);
      start[c].set(pass.startLogs, from);
    });
  }
  const [logs, viewLogs, startLogs] = [whole, view, start].map((each) => mix(shares, each));
  return { logs, viewLogs, startLogs, responsibilities: whole, viewResponsibilities: view };
}

export function gainOf(log: number, startLog: number): number {
  return Math.max(-MOST_GAIN, Math.min(MOST_GAIN, log - startLog));
}

export type PointSums = {
  /** [C, P]: of Σ w log G. */
  gradient: Statistic<Floats>;
  /** [C]: Σ w r_c */
  responsibilities: Statistic<Float64Array>;
  /** Σ w · gain, and the number of points. */
  totals: Statistic<Float64Array>;
  /** Of the compressive flow: the moments of z. */
  latent: Statistic<Float64Array>;
};

/**
 * A component's row weight is w r_c, with r_c = π_c g_c / G. Most r_c are small, so the gradient is an unbiased
 * estimate from fewer rows, by one uniform draw for each. With no draws it is exact.
 */
export function sumPoints(
  flow: Flow,
  { points, weights: w, uniforms }: Examples & { uniforms?: Float64Array },
  out: Arena,
): PointSums {
  const [{ width, frozen }, { shares, weights }, components] = [flow.meta, flow.tensors, componentsOf(flow)];
  const gradient = { shape: weights.shape, data: out.zeros(typeOf(weights.data), weights.data.length) };
  const [masses, totals] = [out.zeros(Float64Array, shares.data.length), out.zeros(Float64Array, 2)];
  const latent = out.zeros(Float64Array, components[0].latent ? 1 + width + width * width : 0);
  forEachBlock(w.length, (from, to, arena) => {
    const passes = components.map((component) => evaluate(component, points.subarray(from * width, to * width), arena));
    const [r, starts] = [passes.map(({ logs }) => logs), passes.map(({ startLogs }) => startLogs)];
    const [logs, startLogs] = [mix(shares.data, r), mix(shares.data, starts)];
    for (let i = 0; i < logs.length; i++) totals[0] += w[from + i] * gainOf(logs[i], startLogs[i]);
    // Systematic sampling: a component has the row if its part of the unit interval holds a tooth of a shifted comb.
    const edges = uniforms?.slice(from, to);
    for (const [c, component] of components.entries()) {
      const [picked, own] = [arena.take(Uint32Array, logs.length), arena.take(Float64Array, logs.length)];
      let count = 0;
      for (let i = 0; i < logs.length; i++) {
        let share = r[c][i];
        masses[c] += w[from + i] * share;
        if (edges && share < SURE_SHARE) {
          edges[i] += share / SURE_SHARE;
          if (edges[i] < 1) continue;
          edges[i]--;
          share = SURE_SHARE;
        }
        picked[count] = i;
        own[count++] = w[from + i] * share;
      }
      if (c >= frozen && count > 0)
        addGradient(component, passes[c], { picked: picked.subarray(0, count), w: own }, rowOf(gradient, c), arena);
    }
    if (latent.length === 0) return;
    const more = sumMoments(
      new Float64Array(passes[0].latents),
      w.subarray(from, to),
      arena.take(Float64Array, latent.length),
    );
    for (let at = 0; at < latent.length; at++) latent[at] += more[at];
  });
  totals[1] = w.length;
  return {
    gradient: { data: gradient.data },
    responsibilities: { data: masses },
    totals: { data: totals },
    latent: { data: latent },
  };
}

/** A point for each generator: from G, or from G given the view of the matching point. */
export function drawPoints(
  flow: Flow,
  randoms: Random[],
  given?: { points: Float64Array; responsibilities: Float64Array[] },
): Float64Array {
  const { width, active } = flow.meta;
  const shares = flow.tensors.shares.data.subarray(0, active);
  const chosen = randoms.map((random, i) => random.choose(given?.responsibilities.map((r) => r[i]) ?? shares));
  const drawn = new Float64Array(randoms.length * width);
  for (const [c, component] of componentsOf(flow).entries()) {
    const own = [...chosen.keys()].filter((i) => chosen[i] === c);
    forEachBlock(own.length, (from, to) => {
      const some = own.slice(from, to);
      const each = (value: (i: number, d: number) => number): Float64Array =>
        new Float64Array(some.length * width).map((_, at) => value(some[Math.floor(at / width)], at % width));
      const noise = each((i) => randoms[i].normal());
      const views = given && each((i, d) => given.points[i * width + d]);
      const points = invert(component, component.latent ? colour(component.latent, noise) : noise, views);
      for (const [n, i] of some.entries()) drawn.set(points.subarray(n * width, (n + 1) * width), i * width);
    });
  }
  return drawn;
}

/** The mean, under the responsibilities, of each component's point with this view and a detail of z = 0. */
export function estimatePoints(flow: Flow, points: Float64Array, responsibilities: Float64Array[]): Float64Array {
  const { width } = flow.meta;
  const estimates = new Float64Array(points.length);
  for (const [c, component] of componentsOf(flow).entries()) {
    forEachBlock(points.length / width, (from, to) => {
      const own = invert(component, new Float64Array((to - from) * width), points.subarray(from * width, to * width));
      for (let i = from, at = 0; i < to; i++)
        for (let d = 0; d < width; d++) estimates[i * width + d] += responsibilities[c][i] * own[at++];
    });
  }
  return estimates;
}
