// Twin of the kernel that finds the ends of lines.

/** Writes the place after each line feed to `ends`, until that is full. Returns how many it wrote. */
export function findLines(bytes: Uint8Array, ends: Uint32Array): number {
  let count = 0;
  for (let at = bytes.indexOf(10); at >= 0 && count < ends.length; at = bytes.indexOf(10, at + 1))
    ends[count++] = at + 1;
  return count;
}
