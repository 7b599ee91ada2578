// One component g: a Gaussian's whitening, then affine couplings (Dinh et al. 2017), each with a small network.
//   log g(x) = log N(z) − log|L| − Σ s
// With a view, g(v, y) = g(v) g(y | v). The detail's couplings come first, so that they see v whitened and no more.
import { denseKernels, multiply } from '../../kernels/dense/index.js';
import type { Random } from '../../math/random.js';
import { Arena } from '../../memory/arena.js';
import { type Floats, typeOf } from '../../memory/tensors.js';
import { backward, countWeights, forward, layersOf, type NetworkShape, startWeights } from '../network/layers.js';
import { colour, type Gaussian, LOG_ROOT_TWO_PI, logNormals, unpack, whiten } from './gaussian.js';
import { type Flow, type Layout, rowOf } from './state.js';

export interface Coupling {
  sees: Uint32Array;
  moves: Uint32Array;
  network: NetworkShape;
  /** Its part of the component's weights. */
  from: number;
  to: number;
  isOfView: boolean;
}

export interface Component {
  width: number;
  view: number;
  gaussian: Gaussian;
  /** The density of z, unless that is N(0, I). */
  latent?: Gaussian;
  couplings: Coupling[];
  weights: Floats;
}

export function countOrders({ couplings }: Layout): number {
  return Math.ceil(couplings / 2) + 1;
}

/** An order for each pair of couplings shuffles the view, or all if there is none. The last shuffles the detail. */
export function drawOrders(layout: Layout, random: Random): Uint32Array {
  const { width, view } = layout;
  const orders = new Uint32Array(countOrders(layout) * width).map((_, at) => at % width);
  for (let at = 0; at < orders.length - width; at += width) random.shuffle(orders.subarray(at, at + (view || width)));
  random.shuffle(orders.subarray(orders.length - width + view));
  return orders;
}

export function couplingsOf({ width, view, couplings, hidden }: Layout, orders: Uint32Array): Coupling[] {
  const list: Coupling[] = [];
  const add = (sees: Uint32Array, moves: Uint32Array, isOfView: boolean): void => {
    const network: NetworkShape = { widths: [sees.length, hidden, 2 * moves.length], activation: 'tanh' };
    const from = list.at(-1)?.to ?? 0;
    list.push({ sees, moves, network, from, to: from + countWeights(network), isOfView });
  };
  if (view > 0 && couplings > 0) {
    const [order, half] = [orders.subarray(orders.length - width), (view + width) >> 1];
    add(order.subarray(0, view), order.subarray(view), false);
    if (half > view) {
      add(order.subarray(0, half), order.subarray(half), false);
      add(
        order.filter((_, at) => at < view || at >= half),
        order.subarray(view, half),
        false,
      );
    }
  }
  const count = view || width;
  for (let k = 0; k < couplings && count > 1; k++) {
    const order = orders.subarray((k >> 1) * width);
    const halves = [order.subarray(0, count >> 1), order.subarray(count >> 1, count)];
    add(halves[k % 2], halves[1 - (k % 2)], view > 0);
  }
  return list;
}

export function componentOf({ meta, tensors }: Flow, c: number): Component {
  const { width, view } = meta;
  return {
    width,
    view,
    gaussian: unpack(rowOf(tensors.gaussians, c), width),
    latent: tensors.latent.data.length > 0 ? unpack(tensors.latent.data, width) : undefined,
    couplings: couplingsOf(meta, rowOf(tensors.orders, c)),
    weights: rowOf(tensors.weights, c),
  };
}

/** The last layers are zero, so the component is exactly its Gaussian. */
export function startCouplings({ couplings, weights }: Component, random: Random): void {
  for (const { network, from, to } of couplings) {
    weights.set(startWeights(network, random), from);
    const [first, last] = layersOf(network, weights.subarray(from, to));
    for (let unit = 0; unit < first.biases.length; unit++) first.biases[unit] = random.normal();
    last.matrix.fill(0);
  }
}

/** What the gradient needs of a coupling. */
interface Trace {
  signals: Floats[];
  factors: Floats;
}

function move(
  { width, weights }: Component,
  { sees, moves, network, from, to }: Coupling,
  { points, logScales, isInverse }: { points: Floats; logScales: Float64Array; isInverse: 0 | 1 },
  arena: Arena,
): Trace {
  const [rows, type] = [logScales.length, typeOf(weights)];
  const [seen, factors] = [arena.take(type, rows * sees.length), arena.take(type, rows * moves.length)];
  denseKernels().takeColumns(rows, width, sees, points, seen);
  const signals = forward(network, weights.subarray(from, to), seen, arena);
  denseKernels().couple({ rows, width, moves, outputs: signals[2], points, factors, logScales, isInverse });
  return { signals, factors };
}

export interface Pass {
  /** [rows, D]: z, and z whitened by its own density. */
  latents: Floats;
  white: Floats;
  /** [rows]: log g(x), log g(v), and the log density of the Gaussian alone. */
  logs: Float64Array;
  viewLogs: Float64Array;
  startLogs: Float64Array;
  traces: Trace[];
}

export function evaluate(component: Component, x: Float64Array, arena = new Arena()): Pass {
  const { width, view, gaussian, latent, couplings, weights } = component;
  const whitened = whiten(gaussian, x, arena);
  const startLogs = logNormals(whitened, width, gaussian.logScale, arena);
  const points = arena.take(typeOf(weights), x.length);
  points.set(whitened);
  const [scales, viewScales] = [0, 1].map(() => arena.zeros(Float64Array, startLogs.length));
  const traces = couplings.map((coupling) =>
    move(component, coupling, { points, logScales: coupling.isOfView ? viewScales : scales, isInverse: 0 }, arena),
  );
  const white = latent ? whiten(latent, new Float64Array(points), arena) : points;
  const logs = logNormals(white, width, gaussian.logScale + (latent?.logScale ?? 0), arena);
  const viewLogs = arena.take(Float64Array, logs.length);
  for (let i = 0; i < logs.length; i++) {
    logs[i] -= scales[i] + viewScales[i];
    viewLogs[i] = -view * LOG_ROOT_TWO_PI - gaussian.viewLogScale - viewScales[i];
    for (let at = i * width; at < i * width + view; at++) viewLogs[i] -= (points[at] * points[at]) / 2;
  }
  return { latents: points, white, logs, viewLogs, startLogs, traces };
}

/** Adds to `into` the gradient in the weights of Σ w log g over the `picked` rows of the pass. */
export function addGradient(
  { width, latent, couplings, weights }: Component,
  pass: Pass,
  { picked, w }: { picked: Uint32Array; w: Float64Array },
  into: Floats,
  arena: Arena,
): void {
  const rows = picked.length;
  const pick = (all: Floats): Floats => {
    const each = all.length / pass.logs.length;
    const some = arena.take(typeOf(all), rows * each);
    denseKernels().takeRows(each, picked, all, some);
    return some;
  };
  // e = −w C⁻¹(z − m), which is −w z for a standard normal.
  const white = pick(pass.white);
  const pull = latent
    ? multiply([rows, width, width], white, latent.whitener, arena.take(Float64Array, white.length))
    : white;
  const gradient = arena.take(typeOf(weights), white.length);
  for (let i = 0, at = 0; i < rows; i++) for (let d = 0; d < width; d++, at++) gradient[at] = -w[i] * pull[at];
  for (let k = couplings.length - 1; k >= 0; k--) {
    const { sees, moves, network, from, to } = couplings[k];
    const [signals, factors] = [pass.traces[k].signals.map(pick), pick(pass.traces[k].factors)];
    denseKernels().backCouple({ rows, width, moves, outputs: signals[2], factors, weights: w, gradient });
    const inSeen = backward(network, weights.subarray(from, to), signals, signals[2], into.subarray(from, to), arena);
    denseKernels().addColumns(rows, width, sees, inSeen, gradient);
  }
}

/** The points whose z these are. With `given`, each keeps that point's view, and only the detail's z is read. */
export function invert(component: Component, latents: Floats, given?: Float64Array): Float64Array {
  const { width, view, gaussian, couplings, weights } = component;
  const points = new (typeOf(weights))(latents.length);
  points.set(latents);
  const whitened = given && whiten(gaussian, given);
  const keepView = (into: Floats): Floats => {
    for (let at = 0; whitened && at < into.length; at += width) into.set(whitened.subarray(at, at + view), at);
    return into;
  };
  keepView(points);
  const logScales = new Float64Array(latents.length / width);
  for (const coupling of couplings.toReversed()) {
    if (!(given && coupling.isOfView)) move(component, coupling, { points, logScales, isInverse: 1 }, new Arena());
  }
  return colour(gaussian, keepView(Float64Array.from(points)));
}
