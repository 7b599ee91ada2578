// A buffer of texts for the tokeniser's kernels.
import { isAscii, isUtf8 } from 'node:buffer';
import { textKernels } from '../../kernels/text/index.js';
import { PADDING } from '../../kernels/text/pieces.js';

/** The texts of a batch's rows, as UTF-8 with no markup. */
export class Texts {
  bytes = Buffer.alloc(PADDING);
  private end = 0;
  /** The start and end of each row's text. */
  private spans: number[] = [];
  private rowStart = 0;
  private rowEnd = 0;
  private rests = Buffer.alloc(0);
  private liftedOffsets = new Uint32Array(0);
  private writtenLength = (_record: number): number => 0;

  /**
   * Takes the text, or list, under `key` out of the JSON records between `offsets`, before the batch's first row. Returns a
   * function that gives what is left of a record, or undefined if it has to be read whole.
   */
  lift(bytes: Uint8Array, offsets: Uint32Array, key: string, isList: boolean): (record: number) => string | undefined {
    this.makeRoom(bytes.length);
    if (this.rests.length < bytes.length) this.rests = Buffer.alloc(2 * bytes.length);
    const { rests } = this;
    const at = new Uint32Array(offsets.length);
    this.liftedOffsets = new Uint32Array(offsets.length);
    const lifted = { rests, restOffsets: at, texts: this.bytes, textOffsets: this.liftedOffsets };
    this.end = textKernels().liftTexts({ bytes, offsets, key: Buffer.from(key), isList: Number(isList), ...lifted });
    this.writtenLength = (record) => offsets[record + 1] - offsets[record] - (at[record + 1] - at[record]);
    // Cutting one string is several times quicker than decoding each record's.
    const length = at[offsets.length - 1];
    const all = isAscii(rests.subarray(0, length)) ? rests.toString('latin1', 0, length) : undefined;
    return (record) => {
      if (at[record + 1] === at[record]) return undefined;
      return all?.slice(at[record], at[record + 1]) ?? rests.toString('utf8', at[record], at[record + 1]);
    };
  }

  /** A lifted text: a view of its UTF-8 if the record had just those bytes, with no escape, and else a string. */
  lifted(record: number): Buffer | string {
    const text = this.bytes.subarray(this.liftedOffsets[record], this.liftedOffsets[record + 1]);
    return text.length === this.writtenLength(record) && isUtf8(text) ? text : text.toString();
  }

  setLifted(record: number): void {
    this.rowStart = this.liftedOffsets[record];
    this.rowEnd = this.liftedOffsets[record + 1];
  }

  set(text: string): void {
    this.makeRoom(3 * text.length);
    this.rowStart = this.end;
    this.end += this.bytes.write(text, this.end);
    this.rowEnd = this.end;
  }

  endRow(): void {
    this.spans.push(this.rowStart, this.rowEnd);
    this.rowStart = this.rowEnd = 0;
  }

  /** Hands over the spans, which hold until the next text is set or lifted. */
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
