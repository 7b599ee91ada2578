// What a trained flow says of rows: densities, novelty, codes, estimates and draws.
import { type Lexicon, type Rows, splitRows } from '../../corpus/rows.js';
import { multiply, TRANSPOSE_B } from '../../kernels/dense/index.js';
import { Random } from '../../math/random.js';
import { largest, sum } from '../../math/shares.js';
import type { JsonObject } from '../../memory/tensors.js';
import type { HeldOutScore, Table, Trained } from '../model.js';
import type { Statistics } from '../statistics.js';
import { embedPoints } from './embedding.js';
import { logDensities, unpack } from './gaussian.js';
import { columnNames, decode, examplesOf } from './inputs.js';
import { type Densities, densitiesOf, drawPoints, estimatePoints } from './mixture.js';
import type { FlowOptions } from './options.js';
import { completePoints } from './repair.js';
import { type Flow, type FlowState, snapshot } from './state.js';

/** Rows whose points and estimates are held at once. */
const PIECE_ROWS = 1024;
const DEFAULT_SAMPLES = 1000;
/** `evaluate` counts the rows above this novelty. */
const NOVEL = 0.99;

/**
 * The share of held-out rows that are denser. The k-th least dense of n stands at k/(n + 1), with straight lines
 * between. Past either end it tends to 0 or 1, so that rows still keep their order.
 */
export function noveltyOf(log: number, quantiles: Float64Array): number {
  const n = quantiles.length;
  let [below, high] = [0, n];
  while (below < high) {
    const middle = (below + high) >>> 1;
    if (quantiles[middle] <= log) below = middle + 1;
    else high = middle;
  }
  if (n === 0) return 0.5;
  if (below === 0) return 1 - 1 / (1 + quantiles[0] - log) / (n + 1);
  if (below === n) return 1 / (1 + log - quantiles[n - 1]) / (n + 1);
  return 1 - (below + (log - quantiles[below - 1]) / (quantiles[below] - quantiles[below - 1])) / (n + 1);
}

/** With a view: the coordinates that it holds whole, as a given column's. */
function givenCoordinates({ meta: { width, view }, tensors }: Flow): Set<number> {
  const axes = tensors.rotation.data.subarray(0, view * width);
  return new Set([...axes.keys()].filter((at) => axes[at] === 1).map((at) => at % width));
}

/** The logarithm of the detail's unit volume, in the input's units. A view that mixes columns takes an even part. */
function detailLogVolume(flow: Flow): number {
  const [{ width, view, inputs }, given] = [flow.meta, [...givenCoordinates(flow)]];
  if (given.length < view) return inputs.logVolume * (1 - view / width);
  return inputs.logVolume - sum(given.map((d) => Math.log(flow.tensors.spreads.data[d])));
}

/** Where the flow has a view or an embedding: each point's code, if it has one, and the point rebuilt. */
function rebuild(
  flow: Flow,
  points: Float64Array,
  found: Densities,
): { codes?: Float64Array; estimates?: Float64Array } {
  const { width, view, keepsComponents } = flow.meta;
  if (flow.tensors.axes.data.length > 0) return embedPoints(flow, points);
  if (view === 0) return {};
  const [rows, estimates] = [points.length / width, estimatePoints(flow, points, found.viewResponsibilities)];
  if (!keepsComponents) return { estimates };
  const codes = new Float64Array(rows * view);
  return { estimates, codes: multiply([rows, width, view], points, flow.tensors.rotation.data, codes, TRANSPOSE_B) };
}

function scorePiece(flow: Flow, rows: Rows, lexicon: Lexicon): JsonObject[] {
  const { width, view, inputs } = flow.meta;
  const { points, missing } = completePoints(flow, rows);
  const found = densitiesOf(flow, points);
  const { codes, estimates } = rebuild(flow, points, found);
  const randoms = view > 0 ? Array.from(rows.hashes, (hash) => new Random(hash)) : undefined;
  const draws = randoms && drawPoints(flow, randoms, { points, responsibilities: found.viewResponsibilities });
  const [names, given, logVolume] = [columnNames(flow, lexicon), givenCoordinates(flow), detailLogVolume(flow)];
  const named = (all: Float64Array, i: number): JsonObject => {
    const values = decode(flow, all.subarray(i * width, (i + 1) * width));
    return Object.fromEntries(names.map((name, k) => [name, values[k]]).filter((_, k) => !given.has(k)));
  };
  const length = (codes?.length ?? 0) / rows.count;
  return Array.from(found.logs, (log, i) => ({
    logDensity: log - inputs.logVolume,
    novelty: noveltyOf(log, flow.tensors.quantiles.data),
    component: largest(
      found.responsibilities.map((r) => r[i]),
      1,
    )[0],
    ...(!inputs.topics && { missing: missing[i] }),
    ...(view > 0 && { conditionalLogDensity: log - found.viewLogs[i] - logVolume }),
    ...(codes && { embedding: [...codes.subarray(i * length, (i + 1) * length)] }),
    ...(estimates && { estimate: named(estimates, i) }),
    ...(draws && { draw: named(draws, i) }),
  }));
}

export function score(flow: Flow, rows: Rows, _options: FlowOptions, lexicon: Lexicon): JsonObject[] {
  return splitRows(rows, PIECE_ROWS).flatMap((piece) => scorePiece(flow, piece, lexicon));
}

/** On rows such as training learns from. */
export function heldOutScore(flow: Flow, rows: Rows): HeldOutScore {
  const { points, weights } = examplesOf(flow, rows);
  const { logs } = densitiesOf(flow, points);
  return {
    logProbability: sum(logs.map((log, i) => weights[i] * (log - flow.meta.inputs.logVolume))),
    count: sum(weights),
  };
}

const FIGURES = ['weight', 'incomplete', 'log', 'gaussian', 'novel', 'conditional', 'squares'] as const;

/** Over the complete rows. */
export function measure(flow: Flow, all: Rows): Statistics {
  const { width, inputs } = flow.meta;
  const [sums, given, logVolume] = [new Float64Array(FIGURES.length), givenCoordinates(flow), detailLogVolume(flow)];
  for (const rows of splitRows(all, PIECE_ROWS)) {
    const { points, missing } = completePoints(flow, rows);
    const found = densitiesOf(flow, points);
    const { estimates } = rebuild(flow, points, found);
    const baseline = logDensities(unpack(flow.tensors.overall.data, width), points);
    for (const [i, log] of found.logs.entries()) {
      const [truth, guess] = estimates
        ? [points, estimates].map((x) => decode(flow, x.subarray(i * width, (i + 1) * width)))
        : [];
      const weight = missing[i] > 0 ? 0 : rows.weights[i];
      const row = {
        weight,
        incomplete: Number(missing[i] > 0),
        log: weight * (log - inputs.logVolume),
        gaussian: weight * (baseline[i] - inputs.logVolume),
        novel: weight * Number(noveltyOf(log, flow.tensors.quantiles.data) > NOVEL),
        conditional: weight * (log - found.viewLogs[i] - logVolume),
        squares: truth ? (weight * sum(truth.map((x, k) => (x - guess[k]) ** 2))) / (truth.length - given.size) : 0,
      };
      for (const [at, name] of FIGURES.entries()) sums[at] += row[name];
    }
  }
  return { figures: { data: sums } };
}

export function summarise({ figures }: Statistics, { state }: Trained<FlowOptions, FlowState>): JsonObject {
  const total = (name: (typeof FIGURES)[number]): number => figures.data[FIGURES.indexOf(name)];
  const mean = (name: (typeof FIGURES)[number]): number | null =>
    Number.isFinite(total(name) / total('weight')) ? total(name) / total('weight') : null;
  const hasView = state.meta.view > 0;
  return {
    logDensity: mean('log'),
    gaussian: { logDensity: mean('gaussian') },
    novelShare: mean('novel'),
    incomplete: total('incomplete'),
    ...(hasView && { conditionalLogDensity: mean('conditional') }),
    ...((hasView || state.tensors.axes.data.length > 0) && { meanSquaredError: mean('squares') }),
  };
}

/** Row i is the same however many are drawn. */
export function samplesTable(
  { state, lexicon }: Trained<FlowOptions, FlowState>,
  _times: number[],
  rows = DEFAULT_SAMPLES,
): Table {
  const flow = snapshot(state);
  const { width, step } = flow.meta;
  const columns = columnNames(flow, lexicon).map((name) => ({
    name,
    kind: 'number' as const,
    values: new Float64Array(rows),
  }));
  for (let from = 0; from < rows; from += PIECE_ROWS) {
    const randoms = Array.from({ length: Math.min(PIECE_ROWS, rows - from) }, (_, i) => new Random(step, from + i));
    const points = drawPoints(flow, randoms);
    for (let i = 0; i < randoms.length; i++) {
      for (const [k, value] of decode(flow, points.subarray(i * width, (i + 1) * width)).entries())
        columns[k].values[from + i] = value;
    }
  }
  return { columns };
}
