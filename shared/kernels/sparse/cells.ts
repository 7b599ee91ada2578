// A cell is one topic's value for a word, in 32 bits: a float32 rounded to three digits, with the topic's number in
// the 14 bits so freed. As whole numbers, cells order by value, and no two of a word are equal.
// A classifier that builds on sparse topics stores their cells, so this layout is part of the checkpoint format.

const TOPIC_MASK = 0x3fff;
/** L: the topics on a word's list. A document's active topics come in multiples of it. */
export const LIST_LENGTH = 16;

const float = new Float32Array(1);
const bits = new Uint32Array(float.buffer);

export function cellOf(value: number, topic: number): number {
  float[0] = value;
  return ((bits[0] + (TOPIC_MASK + 1) / 2) & ~TOPIC_MASK) | topic;
}

export function topicOf(cell: number): number {
  return cell & TOPIC_MASK;
}

export function valueIn(cell: number): number {
  bits[0] = cell & ~TOPIC_MASK;
  return float[0];
}

/** In the order of their topics. */
export function largestCells(cells: number[], wanted: number): number[] {
  const largest = cells.toSorted((a, b) => b - a).slice(0, wanted);
  return largest.sort((a, b) => topicOf(a) - topicOf(b));
}

/** The arguments that the sparse kernels start with: K topics as cells, and a shard's documents. */
export interface SparseShardArguments {
  topics: number;
  /** [K]: Σ_w λ */
  totals: Float64Array;
  eta: number;
  /** λ − η, where that is not zero. */
  cells: Uint32Array;
  /** [V, 2]: where each word's cells start and end. */
  bounds: Uint32Array;
  /** The shard's distinct words. */
  keys: Uint32Array;
  offsets: Uint32Array;
  /** Indices into `keys`. */
  places: Uint32Array;
  counts: Float32Array;
}

/** [keys, K]: λ − η */
export function denseRows(given: Pick<SparseShardArguments, 'topics' | 'cells' | 'bounds' | 'keys'>): Float32Array {
  const { topics, cells, bounds, keys } = given;
  const rows = new Float32Array(keys.length * topics);
  for (let i = 0; i < keys.length; i++) {
    for (let c = bounds[2 * keys[i]]; c < bounds[2 * keys[i] + 1]; c++)
      rows[i * topics + topicOf(cells[c])] = valueIn(cells[c]);
  }
  return rows;
}
