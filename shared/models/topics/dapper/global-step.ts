// DAPPER's global step, and its growth to new words and authors.
import { topicKernels } from '../../../kernels/topics/index.js';
import { type Floats, isShared, type Tensor, withRows } from '../../../memory/tensors.js';
import type { Context, ReusedSlots, Step } from '../../model.js';
import { rangesOf, runTasks } from '../../ranges.js';
import { growStaticTopics, stepStaticTopics } from '../static-topics.js';
import { smoothPersonas } from './chains.js';
import type { DapperOptions } from './options.js';
import { advanceClock } from './row-clock.js';
import { SLICE_KEY_MARGIN, type State, type Sums } from './state.js';
import { sliceOf, startOfSlice, type Timeline } from './timeline.js';
import { growTimeline } from './timeline-growth.js';

/** Below the floor, documents would stop differing from their persona; above the cap, the local step is untested. */
const SPREAD_RANGE = [0.05, 16];
/** Workers get a new copy of the authors once a token has been learned for this many of the table's cells. */
const AUTHOR_CELLS_A_TOKEN = 8;
const AUTHOR_CELLS_A_TASK = 50_000;

function rowOf<Data extends Floats>({ shape, data }: Tensor<Data>, row: number): Data {
  return data.subarray(row * shape[1], (row + 1) * shape[1]) as Data;
}

function foldSlices(
  state: State,
  { slices: sums, sliceTokens: tokens, newDocuments }: Sums,
  step: Step,
  newShare: number,
  context: Context<DapperOptions>,
): void {
  const read = step.snapshotMeta.timeline as Timeline;
  const dates = Array.from(sums.keys, (key, i) => ({
    time: startOfSlice(read, key - SLICE_KEY_MARGIN),
    documents: sums.data[(i + 1) * sums.width - 1],
  }));
  // A key at the margin of a long unit can lie beyond the calendar.
  const known = dates
    .map(({ time }, i) => ({ time, documents: newDocuments.data[i] }))
    .filter(({ time, documents }) => Number.isFinite(time) && documents > 0);
  // Counted again in every pass, one absurd date would come to look like many.
  if (step.pass === 0) growTimeline(state, known, step.rows - step.replayedRows, context);
  const { sliceSums, sliceTokens, sliceClocks } = state.tensors;
  for (const [i, { time, documents }] of dates.entries()) {
    const t = sliceOf(state.meta.timeline, time);
    const { keep, weight } = advanceClock(sliceClocks.data, t, documents, newShare);
    topicKernels().blend(rowOf(sliceSums, t), keep, sums.data.subarray(i * sums.width), weight);
    topicKernels().blend(rowOf(sliceTokens, t), keep, tokens.data.subarray(i * tokens.width), weight);
  }
}

export function foldAuthors(task: {
  sums: Sums['authors'];
  totals: Float32Array;
  clocks: Float64Array;
  newShare: number;
}): void {
  const { sums, totals, clocks, newShare } = task;
  const { keys, width, data } = sums;
  for (let i = 0; i < keys.length; i++) {
    const [from, to] = [i * width, keys[i] * width];
    let documents = 0;
    for (let p = 0; p < width; p++) documents += data[from + p];
    const { keep, weight } = advanceClock(clocks, keys[i], Math.round(documents), newShare);
    for (let p = 0; p < width; p++) totals[to + p] = keep * totals[to + p] + weight * data[from + p];
  }
}

export async function globalStep(state: State, sums: Sums, step: Step, context: Context<DapperOptions>): Promise<void> {
  const { meta, tensors } = state;
  const { options } = context;
  const rho = await stepStaticTopics(state, sums, step, context);
  if (options.spread === undefined) {
    const spread = tensors.spread.data;
    for (let k = 0; k < spread.length; k++) {
      const blended = spread[k] + rho * (sums.spread.data[k] / step.rows - spread[k]);
      spread[k] = Math.min(Math.max(blended, SPREAD_RANGE[0]), SPREAD_RANGE[1]);
    }
  }
  const newShare = step.pass === 0 ? 1 - step.replayedRows / step.rows : 0;
  foldSlices(state, sums, step, newShare, context);
  smoothPersonas(state, options);

  const { keys, width, data } = sums.authors;
  const [totals, clocks] = [tensors.authorSums.data, tensors.authorClocks.data];
  const fewest = [keys, data, totals, clocks].every(isShared) ? AUTHOR_CELLS_A_TASK / width : Infinity;
  const tasks = rangesOf(keys.length, fewest, context.threads).map(([from, to]) => ({
    sums: { keys: keys.subarray(from, to), width, data: data.subarray(from * width, to * width) },
    ...{ totals, clocks, newShare },
  }));
  await runTasks(foldAuthors, tasks, context.threads);
  meta.tokensSinceRevision += step.tokens;
  if (meta.tokensSinceRevision * AUTHOR_CELLS_A_TOKEN >= tensors.authorSums.data.length) reviseAuthors(state);
}

export function reviseAuthors({ meta }: State): void {
  meta.authorRevision++;
  meta.tokensSinceRevision = 0;
}

export function grow(state: State, reused: ReusedSlots, context: Context<DapperOptions>): void {
  growStaticTopics(state, reused, context);
  const { tensors } = state;
  const authors = context.lexicon.authors.length;
  if (authors === tensors.authorSums.shape[0] && reused.authors.length === 0) return;
  tensors.authorSums = withRows(tensors.authorSums, authors);
  tensors.authorClocks = withRows(tensors.authorClocks, authors);
  for (const author of reused.authors) {
    rowOf(tensors.authorSums, author).fill(0);
    rowOf(tensors.authorClocks, author).fill(0);
  }
  reviseAuthors(state);
}
