// The tokeniser's first stage: pieces of text, numbered by their bytes.

import { textKernels } from '../../kernels/text/index.js';
import type { FindPiecesArguments } from '../../kernels/text/pieces.js';
import { KEY_BYTES, PADDING } from '../../kernels/text/pieces.js';
import { bufferOf } from '../../memory/buffers.js';
import { atLeast, withRoom } from '../grow.js';

const FIRST_CAPACITY = 2 ** 10;
/** A quarter full at most, so that common words are found at the first try. */
const SLOTS_A_PIECE = 4;

/** Cuts texts into pieces, and numbers them, so that a word seen before costs no string and no pattern. */
export class Pieces {
  size = 0;
  /** A table belongs to the kernels that filled it. */
  private readonly kernels = textKernels();
  private starts = new Uint32Array(FIRST_CAPACITY + 1);
  private spelled = new Uint8Array(PADDING);
  private keys = new Uint8Array(KEY_BYTES * FIRST_CAPACITY);
  private slots = new Uint32Array(SLOTS_A_PIECE * FIRST_CAPACITY);
  private found = new Uint32Array(0);

  /** `cut` is one of `CUTS`. */
  constructor(private readonly cut: number) {}

  get spelledBytes(): number {
    return this.starts[this.size];
  }

  clear(): void {
    this.slots.fill(0);
    this.size = 0;
  }

  /** The numbers of the pieces in each span. They hold until the next call. */
  find(text: Uint8Array, spans: Uint32Array): { found: Uint32Array; offsets: Uint32Array } {
    let bytes = 0;
    for (let i = 0; i < spans.length; i += 2) bytes += spans[i + 1] - spans[i] + 1;
    this.spelled = withRoom(this.spelled, this.spelledBytes + bytes + PADDING);
    const offsets = new Uint32Array(spans.length / 2 + 1);
    this.found = atLeast(this.found, bytes >> 1);
    for (;;) {
      const size = this.kernels.findPieces({ ...this.table(), text, spans, known: this.size, offsets });
      if (size >= 0) {
        this.size = size;
        return { found: this.found, offsets };
      }
      this.enlarge();
    }
  }

  /** Calls back with each piece from `first` on, and whether it is all a to z. */
  forEachFrom(first: number, visit: (piece: string, isPlain: boolean) => void): void {
    const { starts } = this;
    const spelled = bufferOf(this.spelled);
    const all = spelled.toString('latin1', starts[first], this.spelledBytes);
    for (let piece = first; piece < this.size; piece++) {
      const bytes = all.slice(starts[piece] - starts[first], starts[piece + 1] - starts[first] - 1);
      const isPlain = /^[a-z]+$/.test(bytes);
      const isAscii = isPlain || !/[\x80-\xff]/.test(bytes);
      visit(isAscii ? bytes : spelled.toString('utf8', starts[piece], starts[piece + 1] - 1), isPlain);
    }
  }

  private table(): Omit<FindPiecesArguments, 'text' | 'spans' | 'known' | 'offsets'> {
    const { starts, spelled, keys, slots, found } = this;
    return { cut: this.cut, starts, spelled, keys, slots, found };
  }

  /** Each known piece is itself a text, and finding them in an empty table gives them the same numbers. */
  private enlarge(): void {
    const capacity = 2 * (this.starts.length - 1);
    const spans = new Uint32Array(2 * this.size).map((_, i) => this.starts[(i + 1) >> 1] - (i & 1));
    const known = this.spelled.slice(0, this.spelledBytes + PADDING);
    this.starts = new Uint32Array(capacity + 1);
    this.keys = new Uint8Array(KEY_BYTES * capacity);
    this.slots = new Uint32Array(SLOTS_A_PIECE * capacity);
    this.found = atLeast(this.found, known.length >> 1);
    this.kernels.findPieces({ ...this.table(), text: known, spans, known: 0, offsets: new Uint32Array(this.size + 1) });
  }
}
