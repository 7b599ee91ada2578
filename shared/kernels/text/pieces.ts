// Twin of the kernel that cuts texts into pieces and looks them up.

/** Spare bytes that the kernels need at the end of `text` and `spelled`. */
export const PADDING = 64;
/** The C kernel keeps this much of each piece in `keys`. */
export const KEY_BYTES = 16;

/**
 * Where a piece ends.
 * - `atSigns`: at any ASCII but letters, digits, ' and _. Capitals are folded.
 * - `atSpaces`: only at white space.
 * - `atPunctuation`: as `atSigns`, but capitals stay, and so do + # & @, a dot before a word, a hyphen after one, and
 *   the white space after such a hyphen.
 */
export const CUTS = { atSigns: 0, atSpaces: 1, atPunctuation: 2 } as const;

const tableOf = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));
const [IN_WORD, SIGN, BLANK, LINE_END] = [/[\w'\x80-\xff]/, /[+#&@]/, /[ \t\r\n]/, /[\r\n]/].map(tableOf);
/** The last bytes of the soft hyphen and of U+2010. */
const OTHER_HYPHEN = tableOf(/[\xad\x90]/);
const [SPACE, HYPHEN, DOT] = Buffer.from(' -.');
const EXACT = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const FOLDED = EXACT.map((byte) => (byte >= 65 && byte <= 90 ? byte + 32 : byte));

/** The end of the piece that starts at `start`, which is `start` where there is none. */
function pieceEnd(text: Uint8Array, start: number, limit: number, cut: number): number {
  let end = start;
  while (end < limit) {
    const byte = text[end];
    if (cut === CUTS.atSpaces ? byte > SPACE : IN_WORD[byte]) end++;
    else if (cut !== CUTS.atPunctuation) break;
    else if (SIGN[byte] || (byte === DOT && end + 1 < limit && IN_WORD[text[end + 1]])) end++;
    else if (end === start) break;
    else if (byte === HYPHEN ? IN_WORD[text[end - 1]] : LINE_END[byte] && OTHER_HYPHEN[text[end - 1]]) {
      for (end++; end < limit && BLANK[text[end]]; ) end++;
    } else break;
  }
  return end;
}

export interface FindPiecesArguments {
  text: Uint8Array;
  /** [rows, 2]: start and end in `text` */
  spans: Uint32Array;
  /** one of `CUTS` */
  cut: number;
  known: number;
  /** [capacity + 1], in `spelled` */
  starts: Uint32Array;
  spelled: Uint8Array;
  /** [capacity, KEY_BYTES] */
  keys: Uint8Array;
  /** a power of two above the capacity */
  slots: Uint32Array;
  /** room for every other byte */
  found: Uint32Array;
  /** [rows + 1], in `found` */
  offsets: Uint32Array;
}

/**
 * Cuts each row's text into pieces, and writes their numbers to `found`. A new piece takes the next number, and is
 * added to `spelled` with a space after it.
 * Returns how many pieces are known, or −1 if `starts` or `spelled` is full. `keys` and `slots`, a hash table that
 * starts as zeros, are the kernel's own.
 */
export function findPieces(given: FindPiecesArguments): number {
  const { text, spans, cut, known, starts, spelled, slots, found, offsets } = given;
  const folded = cut === CUTS.atSigns ? FOLDED : EXACT;
  const isSpelled = (start: number, end: number, piece: number): boolean => {
    const at = starts[piece];
    for (let i = start; i < end; i++) if (folded[text[i]] !== spelled[at + i - start]) return false;
    return starts[piece + 1] === at + end - start + 1;
  };
  const mask = slots.length - 1;
  let [count, total] = [known, 0];
  offsets[0] = 0;
  for (let row = 0; 2 * row < spans.length; row++) {
    for (let start = spans[2 * row], end = start; start < spans[2 * row + 1]; start = ++end) {
      let hash = 0;
      end = pieceEnd(text, start, spans[2 * row + 1], cut);
      for (let i = start; i < end; i++) hash = Math.imul(hash ^ folded[text[i]], 0x9e3779b1);
      if (end === start) continue;
      let slot = (hash ^ (hash >>> 15)) & mask;
      while (slots[slot] !== 0 && !isSpelled(start, end, slots[slot] - 1)) slot = (slot + 1) & mask;
      if (slots[slot] === 0) {
        let at = starts[count];
        if (count + 1 === starts.length || at + end - start >= spelled.length - PADDING) return -1;
        for (let i = start; i < end; i++) spelled[at++] = folded[text[i]];
        spelled[at] = SPACE;
        starts[++count] = at + 1;
        slots[slot] = count;
      }
      found[total++] = slots[slot] - 1;
    }
    offsets[row + 1] = total;
  }
  return count;
}
