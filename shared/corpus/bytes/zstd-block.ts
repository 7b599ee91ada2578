// Decodes the blocks of a zstd frame (RFC 8878, section 3.1.1.3). The JavaScript and WebAssembly libraries stop at
// matches 32 MB or 1 GB back, and large dumps are written with 2 GB.
import {
  bitsAt,
  check,
  type FseTable,
  fseTable,
  type HuffmanTable,
  lastBitOf,
  readFseTable,
  readHuffmanTable,
} from './zstd-tables.js';

export const MOST_BLOCK_BYTES = 2 ** 17;
/** Spare bytes around a block and after the output, so that whole words can be read and written at their ends. */
export const MARGIN = 32;

const numbers = (list: string): number[] => list.split(' ').map(Number);
const repeated = (value: number, count: number): number[] => new Array(count).fill(value);

/** A code's value is its base plus that many further bits, and each base follows the last one's range. */
function codesOf(first: number, extra: number[]): { bits: Uint8Array; bases: Int32Array } {
  const bases = new Int32Array(extra.length).fill(first);
  for (let code = 1; code < extra.length; code++) bases[code] = bases[code - 1] + (1 << extra[code - 1]);
  return { bits: Uint8Array.from(extra), bases };
}

const LITERALS = codesOf(0, [...repeated(0, 16), ...numbers('1 1 1 1 2 2 3 3 4 6 7 8 9 10 11 12 13 14 15 16')]);
const MATCHES = codesOf(3, [...repeated(0, 32), ...numbers('1 1 1 1 2 2 3 3 4 4 5 7 8 9 10 11 12 13 14 15 16')]);

/** For literal lengths, offsets and match lengths: the most accuracy, the number of codes, and the default table. */
const KINDS = [
  [
    9,
    36,
    fseTable([4, 3, ...repeated(2, 11), 1, 1, 1, ...repeated(2, 9), 3, 2, ...repeated(1, 5), ...repeated(-1, 4)], 6),
  ],
  [8, 32, fseTable([...repeated(1, 6), 2, 2, 2, ...repeated(1, 15), ...repeated(-1, 5)], 5)],
  [9, 53, fseTable([1, 4, 3, ...repeated(2, 6), ...repeated(1, 37), ...repeated(-1, 7)], 6)],
] as const;

// A block is decoded in one go, so all decoders of a thread share these.
const block = new Uint8Array(MOST_BLOCK_BYTES + 2 * MARGIN);
const literals = new Uint8Array(MOST_BLOCK_BYTES + MARGIN);
const [view, literalView] = [new DataView(block.buffer), new DataView(literals.buffer)];

function decodeStream({ log, codes }: HuffmanTable, start: number, end: number, from: number, to: number): void {
  let position = lastBitOf(view, start, end) - log;
  const [mask, floor] = [(1 << log) - 1, 8 * start - log];
  for (let at = from; at < to && position >= floor; at++) {
    const code = codes[(view.getUint32(position >> 3, true) >>> (position & 7)) & mask];
    literals[at] = code;
    position -= code >> 8;
  }
  check(position === floor);
}

/** One frame's state from block to block. */
export class BlockDecoder {
  private huffman: HuffmanTable | undefined;
  private readonly tables: (FseTable | undefined)[] = [];
  private recent = [1, 4, 8];

  /** Writes a block's content at `at`, after what the frame has made so far, and returns its end. */
  decode(header: number, content: Uint8Array, out: Uint8Array, at: number): number {
    const [type, size] = [(header >> 1) & 3, header >> 3];
    const limit = Math.min(at + MOST_BLOCK_BYTES, out.length - MARGIN);
    check(type < 3 && size <= MOST_BLOCK_BYTES && (type === 2 || at + size <= limit));
    if (type === 0) out.set(content, at);
    if (type === 1) out.fill(content[0], at, at + size);
    if (type < 2) return at + size;
    block.set(content, MARGIN);
    const end = MARGIN + size;
    const [literalCount, afterLiterals] = this.readLiterals(end);
    const first = block[afterLiterals];
    const width = first < 128 ? 1 : first < 255 ? 2 : 3;
    const count = [first, view.getUint16(afterLiterals) - 0x8000, view.getUint16(afterLiterals + 1, true) + 0x7f00][
      width - 1
    ];
    check(afterLiterals + width <= end);
    const start = count > 0 ? this.readTables(afterLiterals + width) : end;
    const [used, written] = count > 0 ? this.runSequences(count, start, end, literalCount, out, at, limit) : [0, at];
    check(written + literalCount - used <= limit);
    out.set(literals.subarray(used, literalCount), written);
    return written + literalCount - used;
  }

  private readLiterals(end: number): [count: number, end: number] {
    const [type, form] = [block[MARGIN] & 3, (block[MARGIN] >> 2) & 3];
    if (type < 2) {
      const start = MARGIN + [1, 2, 1, 3][form];
      const count = form & 1 ? bitsAt(view, 8 * MARGIN + 4, form === 1 ? 12 : 20) : block[MARGIN] >> 3;
      const after = start + (type === 0 ? count : 1);
      check(count <= MOST_BLOCK_BYTES && after <= end);
      if (type === 0) literals.set(block.subarray(start, after));
      else literals.fill(block[start], 0, count);
      return [count, after];
    }
    const bits = [10, 10, 14, 18][form];
    const count = bitsAt(view, 8 * MARGIN + 4, bits);
    let start = MARGIN + (4 + 2 * bits) / 8;
    const after = start + bitsAt(view, 8 * MARGIN + 4 + bits, bits);
    check(count <= MOST_BLOCK_BYTES && after <= end);
    if (type === 2) [this.huffman, start] = readHuffmanTable(view, start);
    check(this.huffman !== undefined);
    if (form === 0) decodeStream(this.huffman, start, after, 0, count);
    for (let stream = 0, from = start + 6, each = (count + 3) >> 2; form > 0 && stream < 4; stream++) {
      const to = stream < 3 ? from + view.getUint16(start + 2 * stream, true) : after;
      check(to <= after);
      decodeStream(this.huffman, from, to, stream * each, Math.min(count, (stream + 1) * each));
      from = to;
    }
    return [count, after];
  }

  private readTables(start: number): number {
    let at = start + 1;
    for (const [kind, [mostLog, symbols, standard]] of KINDS.entries()) {
      const mode = (block[start] >> (6 - 2 * kind)) & 3;
      if (mode === 0) this.tables[kind] = standard;
      if (mode === 1) {
        check(block[at] < symbols);
        this.tables[kind] = { log: 0, states: Int32Array.of(block[at++]) };
      }
      if (mode === 2) [this.tables[kind], at] = readFseTable(view, at, mostLog, symbols);
      check(this.tables[kind] !== undefined);
    }
    return at;
  }

  /** Each sequence is some literals, and then a copy of earlier output. Returns the literals used, and the end. */
  private runSequences(
    count: number,
    start: number,
    end: number,
    literalCount: number,
    out: Uint8Array,
    from: number,
    limit: number,
  ): [number, number] {
    const [literalTable, offsetTable, matchTable] = this.tables as FseTable[];
    const outView = new DataView(out.buffer, out.byteOffset, out.length);
    let position = lastBitOf(view, start, end) - literalTable.log;
    let literalState = literalTable.states[bitsAt(view, position, literalTable.log)];
    position -= offsetTable.log;
    let offsetState = offsetTable.states[bitsAt(view, position, offsetTable.log)];
    position -= matchTable.log;
    let matchState = matchTable.states[bitsAt(view, position, matchTable.log)];
    let [offset, second, third] = this.recent;
    let at = from;
    let used = 0;
    for (let left = count; left > 0; left--) {
      check(position >= 8 * start);
      const offsetBits = offsetState & 255;
      position -= offsetBits;
      const value =
        offsetBits <= 24
          ? (1 << offsetBits) + bitsAt(view, position, offsetBits)
          : ((1 << (offsetBits - 16)) + bitsAt(view, position + 16, offsetBits - 16)) * 65_536 +
            bitsAt(view, position, 16);
      position -= MATCHES.bits[matchState & 255];
      const match = MATCHES.bases[matchState & 255] + bitsAt(view, position, MATCHES.bits[matchState & 255]);
      position -= LITERALS.bits[literalState & 255];
      const plain = LITERALS.bases[literalState & 255] + bitsAt(view, position, LITERALS.bits[literalState & 255]);

      // Section 3.1.1.5: the values 1 to 3 name a recent offset.
      const recent = value > 3 ? 4 : value - (plain === 0 ? 0 : 1);
      if (recent > 0) {
        const chosen = recent === 4 ? value - 3 : recent === 1 ? second : recent === 2 ? third : offset - 1;
        if (recent > 1) third = second;
        second = offset;
        offset = chosen;
      }
      check(used + plain <= literalCount && at + plain + match <= limit && offset > 0 && offset <= at + plain);
      for (let i = 0; i < plain; i += 4) outView.setInt32(at + i, literalView.getInt32(used + i, true), true);
      used += plain;
      at += plain;
      if (offset < 4) for (let i = 0; i < match; i++) out[at + i] = out[at + i - offset];
      else for (let i = 0; i < match; i += 4) outView.setInt32(at + i, outView.getInt32(at + i - offset, true), true);
      at += match;

      if (left === 1) break;
      position -= (literalState >> 8) & 255;
      literalState = literalTable.states[(literalState >> 16) + bitsAt(view, position, (literalState >> 8) & 255)];
      position -= (matchState >> 8) & 255;
      matchState = matchTable.states[(matchState >> 16) + bitsAt(view, position, (matchState >> 8) & 255)];
      position -= (offsetState >> 8) & 255;
      offsetState = offsetTable.states[(offsetState >> 16) + bitsAt(view, position, (offsetState >> 8) & 255)];
    }
    check(position === 8 * start);
    this.recent = [offset, second, third];
    return [used, at];
  }
}
