// The entropy tables of zstd (RFC 8878, section 4): finite state entropy (FSE), and Huffman codes.

export function check(holds: boolean): asserts holds {
  if (!holds) throw new Error('a zstd block is not valid');
}

const highestBit = (value: number): number => 31 - Math.clz32(value);

/** Up to 25 bits from a bit position. */
export function bitsAt(view: DataView, position: number, count: number): number {
  return (view.getUint32(position >> 3, true) >>> (position & 7)) & ((1 << count) - 1);
}

/** A stream that is read backwards starts below the highest set bit of its last byte. */
export function lastBitOf(view: DataView, start: number, end: number): number {
  check(end > start && view.getUint8(end - 1) !== 0);
  return 8 * (end - 1) + highestBit(view.getUint8(end - 1));
}

export interface FseTable {
  log: number;
  /** For each state: the next state's base << 16 | the bits to add to it << 8 | the symbol. */
  states: Int32Array;
}

/** Section 4.1.1. A count of −1 is "less than one". */
export function fseTable(counts: number[], log: number): FseTable {
  const size = 1 << log;
  const states = new Int32Array(size);
  let high = size - 1;
  for (const [symbol, count] of counts.entries()) if (count === -1) states[high--] = symbol;
  let at = 0;
  for (const [symbol, count] of counts.entries()) {
    for (let i = 0; i < count; i++) {
      states[at] = symbol;
      do at = (at + (size >> 1) + (size >> 3) + 3) & (size - 1);
      while (at > high);
    }
  }
  const next = counts.map(Math.abs);
  for (let state = 0; state < size; state++) {
    const number = next[states[state]]++;
    const bits = log - highestBit(number);
    states[state] |= (((number << bits) - size) << 16) | (bits << 8);
  }
  return { log, states };
}

export function readFseTable(view: DataView, start: number, mostLog: number, symbols: number): [FseTable, end: number] {
  const log = 5 + bitsAt(view, 8 * start, 4);
  check(log <= mostLog);
  const counts: number[] = [];
  let position = 8 * start + 4;
  for (let left = 1 << log; left > 0; ) {
    const bits = highestBit(left + 1) + 1;
    // The smallest values take one bit less.
    const [half, spare] = [1 << (bits - 1), (1 << bits) - 2 - left];
    let value = bitsAt(view, position, bits);
    const isShort = (value & (half - 1)) < spare;
    if (isShort) value &= half - 1;
    else if (value >= half) value -= spare;
    position += isShort ? bits - 1 : bits;
    counts.push(value - 1);
    left -= Math.abs(value - 1);
    for (let zeros = value === 1 ? 3 : 0; zeros === 3 && counts.length <= symbols; position += 2) {
      zeros = bitsAt(view, position, 2);
      for (let i = 0; i < zeros; i++) counts.push(0);
    }
    check(left >= 0 && counts.length <= symbols);
  }
  return [fseTable(counts, log), (position + 7) >> 3];
}

export interface HuffmanTable {
  log: number;
  /** For each `log` bits: the length of the code that they start with << 8 | its symbol. */
  codes: Uint16Array;
}

const MOST_HUFFMAN_BITS = 11;

/** Section 4.2.1.2: two FSE states take turns until the bits run out. */
function readWeights(view: DataView, start: number, end: number): number[] {
  const [{ log, states }, first] = readFseTable(view, start, 6, MOST_HUFFMAN_BITS + 2);
  let position = lastBitOf(view, first, end) - 2 * log;
  const turns = [bitsAt(view, position + log, log), bitsAt(view, position, log)];
  const weights: number[] = [];
  for (let turn = 0; ; turn ^= 1) {
    const state = states[turns[turn]];
    check(weights.push(state & 255) < 255);
    position -= (state >> 8) & 255;
    if (position < 8 * first) return [...weights, states[turns[turn ^ 1]] & 255];
    turns[turn] = (state >> 16) + bitsAt(view, position, (state >> 8) & 255);
  }
}

export function readHuffmanTable(view: DataView, start: number): [HuffmanTable, end: number] {
  const head = view.getUint8(start);
  const end = start + 1 + (head < 128 ? head : (head - 126) >> 1);
  const nibble = (_: unknown, i: number): number => (view.getUint8(start + 1 + (i >> 1)) >> (i & 1 ? 0 : 4)) & 15;
  const weights = head < 128 ? readWeights(view, start + 1, end) : Array.from({ length: head - 127 }, nibble);
  const total = weights.reduce((sum, weight) => sum + ((1 << weight) >> 1), 0);
  const log = highestBit(total) + 1;
  const rest = (1 << log) - total;
  check(total > 0 && log <= MOST_HUFFMAN_BITS && (rest & (rest - 1)) === 0);
  weights.push(highestBit(rest) + 1);
  const codes = new Uint16Array(1 << log);
  for (let weight = 1, at = 0; weight <= log; weight++) {
    for (let symbol = 0; symbol < weights.length; symbol++) {
      if (weights[symbol] !== weight) continue;
      codes.fill(((log + 1 - weight) << 8) | symbol, at, at + (1 << (weight - 1)));
      at += 1 << (weight - 1);
    }
  }
  return [{ log, codes }, end];
}
