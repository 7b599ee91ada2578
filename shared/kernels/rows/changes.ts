// The difference between two versions of some bytes: a bit for each block, and the blocks that differ, end to end.

const BLOCK_BYTES = 32;

export function marksFor(bytes: number): number {
  return Math.ceil(bytes / (8 * BLOCK_BYTES));
}

/** Makes `kept` equal to `now`, and writes the difference. Returns the number of bytes put in `changed`. */
export function takeChanges(now: Uint8Array, kept: Uint8Array, marks: Uint8Array, changed: Uint8Array): number {
  let count = 0;
  marks.fill(0, 0, marksFor(now.length));
  for (let block = 0, start = 0; start < now.length; block++, start += BLOCK_BYTES) {
    const end = Math.min(start + BLOCK_BYTES, now.length);
    let at = start;
    while (at < end && now[at] === kept[at]) at++;
    if (at === end) continue;
    marks[block >> 3] |= 1 << (block & 7);
    for (at = start; at < end; at++) changed[count++] = kept[at] = now[at];
  }
  return count;
}

/** Applies a difference. Returns the number of bytes taken from `changed`, or −1 if the marks reach past an end. */
export function putChanges(kept: Uint8Array, marks: Uint8Array, changed: Uint8Array): number {
  let count = 0;
  for (let block = 0; block < 8 * marksFor(kept.length); block++) {
    if ((marks[block >> 3] & (1 << (block & 7))) === 0) continue;
    const start = block * BLOCK_BYTES;
    const end = Math.min(start + BLOCK_BYTES, kept.length);
    if (start >= end || count + end - start > changed.length) return -1;
    for (let at = start; at < end; at++) kept[at] = changed[count++];
  }
  return count;
}
