import { textKernels } from '../../kernels/text/index.js';
import { PADDING } from '../../kernels/text/pieces.js';
import { stripMarkup } from './words.js';

/** The texts of a batch's rows, as UTF-8 with no markup. */
export class Texts {
  bytes = Buffer.alloc(PADDING);
  private end = 0;
  /** The start and end of each row's text. */
  private spans: number[] = [];
  private rests = Buffer.alloc(0);
  private liftedOffsets = new Uint32Array(0);

  /**
   * Takes the text under `key` out of the JSON records between `offsets`, before the batch's first row. Returns a
   * function that gives what is left of a record, or undefined if it has to be read whole.
   */
  lift(bytes: Uint8Array, offsets: Uint32Array, key: string): (record: number) => string | undefined {
    this.makeRoom(bytes.length);
    if (this.rests.length < bytes.length) this.rests = Buffer.alloc(2 * bytes.length);
    const { rests } = this;
    const at = new Uint32Array(offsets.length);
    this.liftedOffsets = new Uint32Array(offsets.length);
    this.end = textKernels().liftTexts(bytes, offsets, Buffer.from(key), rests, at, this.bytes, this.liftedOffsets);
    return (record) => (at[record + 1] > at[record] ? rests.toString('utf8', at[record], at[record + 1]) : undefined);
  }

  addLifted(record: number): void {
    this.spans.push(this.liftedOffsets[record], this.liftedOffsets[record + 1]);
  }

  add(raw: string): void {
    const start = this.end;
    if (raw !== '') {
      const text = stripMarkup(raw);
      this.makeRoom(3 * text.length);
      this.end += this.bytes.write(text, start);
    }
    this.spans.push(start, this.end);
  }

  /** Hands over the spans, which hold until the next text is added or lifted. */
  take(): Uint32Array {
    const spans = new Uint32Array(this.spans);
    [this.spans, this.end] = [[], 0];
    return spans;
  }

  private makeRoom(length: number): void {
    if (this.end + length + PADDING <= this.bytes.length) return;
    const larger = Buffer.alloc(2 * (this.end + length) + PADDING);
    this.bytes.copy(larger, 0, 0, this.end);
    this.bytes = larger;
  }
}
