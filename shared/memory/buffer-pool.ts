// A pool of large buffers.
// Snapshots and updates take megabytes each. Left to the collector, they would cost a full collection every few steps.

/** Gives memory that is aligned for any array, and need not be zeroed. */
export type Allocate = (bytes: number) => Uint8Array;

export const allocateUnpooled: Allocate = (bytes) => Buffer.allocUnsafeSlow(bytes);

export interface BufferScope {
  allocate: Allocate;
  /** After this nothing may read what `allocate` gave. A scope that is never released is simply collected. */
  release(): void;
}

/** Smaller ones are cheap to collect, and larger ones are too rare to be worth their memory. */
const RECYCLED_BYTES = { least: 2 ** 16, most: 2 ** 26 };
/** Rounds grow, and their buffers with them. */
const HEADROOM = 1.25;
/** A buffer is not lent for a far smaller need, and is dropped once it has lain through this many requests. */
const [LOOSEST_FIT, MOST_IDLE_REQUESTS] = [3, 256];

export class BufferPool {
  private spare: { bytes: Uint8Array; since: number }[] = [];
  private requests = 0;

  scope(): BufferScope {
    const taken: Uint8Array[] = [];
    return {
      allocate: (length) => {
        if (length < RECYCLED_BYTES.least || length > RECYCLED_BYTES.most) return allocateUnpooled(length);
        const bytes = this.take(length);
        taken.push(bytes);
        return bytes.subarray(0, length);
      },
      release: () => {
        for (const bytes of taken.splice(0)) this.spare.push({ bytes, since: this.requests });
      },
    };
  }

  private take(length: number): Uint8Array {
    this.requests++;
    const found = this.spare.findLast(({ bytes }) => bytes.length >= length && bytes.length <= LOOSEST_FIT * length);
    const isKept = ({ bytes, since }: (typeof this.spare)[0]): boolean =>
      this.requests - since < MOST_IDLE_REQUESTS &&
      // One that has just been outgrown is unlikely to fit again.
      (found ? bytes !== found.bytes : bytes.length > length || HEADROOM * bytes.length < length);
    this.spare = this.spare.filter(isKept);
    return found?.bytes ?? allocateUnpooled(Math.ceil(HEADROOM * length));
  }
}
