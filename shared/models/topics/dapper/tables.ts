// The tables that DAPPER exports.
import { normalised, softmax, sum } from '../../../math/shares.js';
import type { Table, Trained } from '../../model.js';
import type { DapperOptions } from './options.js';
import { personaCount, type State } from './state.js';
import { sliceOf, startOfSlice } from './timeline.js';

type Dapper = Trained<DapperOptions, State>;

/** [P, K]: each persona's topic shares in a slice, softmax(a + σ²/2). */
export function personaTopics({ tensors: { personaMeans, spread } }: State, slice: number): Float64Array {
  const [, personas, topics] = personaMeans.shape;
  const cells = personas * topics;
  const shares = new Float64Array(cells).map(
    (_, i) => personaMeans.data[slice * cells + i] + spread.data[i % topics] / 2,
  );
  for (let p = 0; p < personas; p++) softmax(shares.subarray(p * topics, (p + 1) * topics));
  return shares;
}

function tokensIn({ tensors: { sliceTokens } }: State, slice: number): Float32Array {
  return sliceTokens.data.subarray(slice * sliceTokens.shape[1], (slice + 1) * sliceTokens.shape[1]);
}

/** [P]: the documents that each persona wrote in a slice. */
export function personaDocuments(state: State, slice: number): Float32Array {
  const { data, shape } = state.tensors.sliceSums;
  return data.subarray((slice + 1) * shape[1] - personaCount(state), (slice + 1) * shape[1]);
}

/** [K]: the topics' shares of a slice's text; where it has none, the personas' forecast. */
export function sliceTopics(state: State, slice: number): Float64Array {
  const tokens = tokensIn(state, slice);
  if (sum(tokens) > 0) return normalised(tokens);
  const [topics, weights] = [tokens.length, state.tensors.personaShares.data];
  const shares = new Float64Array(topics);
  for (const [i, share] of personaTopics(state, slice).entries())
    shares[i % topics] += weights[Math.floor(i / topics)] * share;
  return normalised(shares);
}

function numberColumns(prefix: string, width: number, rows: ArrayLike<number>[]): Table['columns'] {
  return Array.from({ length: width }, (_, i) => ({
    name: `${prefix}_${i}`,
    kind: 'number',
    values: rows.map((row) => row[i]),
  }));
}

/** The times asked for, or else the start of every slice. */
function momentsOf({ meta: { timeline } }: State, times: number[]): { moments: number[]; slices: number[] } {
  const moments =
    times.length > 0 ? times : Array.from({ length: timeline.count }, (_, t) => startOfSlice(timeline, t));
  return { moments, slices: moments.map((time) => sliceOf(timeline, time)) };
}

/** A row for each slice: its tokens, and the topics' shares of them. */
export function sharesTable({ state, options }: Dapper, times: number[]): Table {
  const { moments, slices } = momentsOf(state, times);
  return {
    columns: [
      { name: 'time', kind: 'time', values: moments },
      { name: 'tokens', kind: 'number', values: slices.map((slice) => sum(tokensIn(state, slice))) },
      ...numberColumns(
        'topic',
        options.topics,
        slices.map((slice) => sliceTopics(state, slice)),
      ),
    ],
  };
}

/** A row for each persona and slice: its documents, and its topic shares. */
export function personasTable({ state, options: { topics } }: Dapper, times: number[]): Table {
  const { moments, slices } = momentsOf(state, times);
  const shares = slices.map((slice) => personaTopics(state, slice));
  const rows = Array.from({ length: personaCount(state) }, (_, p) =>
    moments.map((time, i) => ({
      persona: p,
      time,
      documents: personaDocuments(state, slices[i])[p],
      shares: shares[i].subarray(p * topics, (p + 1) * topics),
    })),
  ).flat();
  return {
    columns: [
      { name: 'persona', kind: 'number', values: rows.map((row) => row.persona) },
      { name: 'time', kind: 'time', values: rows.map((row) => row.time) },
      { name: 'documents', kind: 'number', values: rows.map((row) => row.documents) },
      ...numberColumns(
        'topic',
        topics,
        rows.map((row) => row.shares),
      ),
    ],
  };
}

/** A row for each author: their documents, and E κ, the share that they write as each persona. */
export function authorsTable({ state, lexicon }: Dapper): Table {
  const personas = personaCount(state);
  const { authorSums, authorClocks } = state.tensors;
  const slots = [...lexicon.authors.keys()].filter((slot) => lexicon.authors[slot] !== '');
  const shares = slots.map((a) =>
    normalised(authorSums.data.subarray(a * personas, (a + 1) * personas).map((g) => g + 1 / personas)),
  );
  return {
    columns: [
      { name: 'author', kind: 'text', values: slots.map((slot) => lexicon.authors[slot]) },
      { name: 'documents', kind: 'number', values: slots.map((slot) => Math.round(authorClocks.data[2 * slot + 1])) },
      ...numberColumns('persona', personas, shares),
    ],
  };
}
