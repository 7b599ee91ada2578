// Joins two words that stand together into one term, such as climate_change. Where pairs overlap, the stronger wins.
import { textKernels } from '../../kernels/text/index.js';
import { PAIR_SLOT, pairSlotOf } from '../../kernels/text/join.js';
import { withRoom } from '../grow.js';

/** Most pairs that are looked up are no phrase, and a sparse table tells that at the first try. */
const SLOTS_A_PHRASE = 8;

export class Phrases {
  /** By rank. */
  readonly terms: string[];
  private readonly kernels = textKernels();
  /** The words of all phrases, numbered from 1. */
  private readonly numbers = new Map<string, number>();
  private readonly pairs: Uint32Array;
  /** By piece: the number of its word, or 0. */
  private parts = new Uint32Array(0);

  constructor(phrases: [string, string][]) {
    this.terms = phrases.map((pair) => pair.join('_'));
    for (const word of phrases.flat()) if (!this.numbers.has(word)) this.numbers.set(word, this.numbers.size + 1);
    const slots = 2 ** Math.ceil(Math.log2(SLOTS_A_PHRASE * (phrases.length + 1)));
    this.pairs = new Uint32Array(PAIR_SLOT * slots);
    for (const [rank, pair] of phrases.entries()) {
      const [first, second] = pair.map((word) => this.numbers.get(word) as number);
      const key = (first << 16) | second;
      this.pairs.set([key, rank], pairSlotOf(this.pairs, key));
    }
  }

  /** Takes note of a new piece's words, and gives them with the phrases among them joined, as in "long-term". */
  learn(piece: number, words: string[]): string[] {
    this.parts = withRoom(this.parts, piece + 1);
    this.parts[piece] = words.length === 1 ? (this.numbers.get(words[0]) ?? 0) : 0;
    if (words.length < 2 || !words.some((word) => this.numbers.has(word))) return words;
    const [found, offsets] = [Uint32Array.from(words.keys()), Uint32Array.of(0, words.length)];
    const parts = Uint32Array.from(words, (word) => this.numbers.get(word) ?? 0);
    const length = this.kernels.joinPairs({ offsets, found, parts, pairs: this.pairs, firstPhrase: words.length });
    return Array.from(found.subarray(0, length), (at) => words[at] ?? this.terms[at - words.length]);
  }

  /** In place: two pieces that make a phrase become the one piece `pieces` + its rank. */
  join(found: Uint32Array, offsets: Uint32Array, pieces: number): void {
    this.kernels.joinPairs({ offsets, found, parts: this.parts, pairs: this.pairs, firstPhrase: pieces });
  }
}
