import type { NameLists } from '../batch.js';
import { withRoom } from '../grow.js';
import { hashPair, hashText } from '../hash.js';
import { detach } from '../reject.js';
import { NOTHING, PieceCache } from './piece-cache.js';
import { stripMarkup, type TokeniserSettings, Words } from './words.js';

/** All is forgotten, between batches, once this many pieces or terms are known: about 40 MB. */
const MAX_KNOWN = 2 ** 18;

const LOWER_CASE_ASCII = /^[a-z]+$/;

/** Counts the terms of a batch's rows: those that `Words` finds, but fast. */
export class TermTable {
  private readonly words: Words;
  /** A piece means a term's number, or `NOTHING`, or `NOTHING − 1 − i` for the i-th of `several`. */
  private readonly pieces: PieceCache;
  private several: number[][] = [];
  /** The total length of `several`. */
  private listed = 0;

  private readonly numbers = new Map<string, number>();
  private terms: string[] = [];
  /** For each term: its hash, 1 + its index in the batch's dictionary, and 1 + its latest entry in the batch. */
  private facts = new Int32Array(2 ** 12);

  /** The batch so far: its dictionary, and an entry for each distinct term of each row. */
  private used: number[] = [];
  private indices = new Uint32Array(2 ** 12);
  private counts = new Float32Array(2 ** 12);
  private entries = 0;
  private rowStart = 0;
  private offsets = [0];

  constructor(
    settings: TokeniserSettings,
    private readonly capacity = MAX_KNOWN,
  ) {
    this.words = new Words(settings);
    this.pieces = new PieceCache(capacity, (piece) => this.interpret(piece));
  }

  addText(text: string): void {
    const found = this.pieces.scan(stripMarkup(text));
    const { meanings } = this.pieces;
    for (let i = 0; i < found; i++) {
      if (meanings[i] >= 0) this.count(meanings[i], 1);
      else for (const term of this.several[NOTHING - 1 - meanings[i]]) this.count(term, 1);
    }
  }

  /** A term used as it is. */
  addTerm(term: string, count: number): void {
    this.count(this.numberOf(term), count);
  }

  /** Ends the row, and returns the sum of its terms' hashes. */
  endRow(): number {
    const { facts, indices, counts, entries } = this;
    let sum = 0;
    for (let i = this.rowStart; i < entries; i++) {
      const at = 3 * indices[i];
      sum = (sum + hashPair(facts[at], counts[i])) | 0;
      if (facts[at + 1] === 0) facts[at + 1] = this.used.push(indices[i]);
      indices[i] = facts[at + 1] - 1;
    }
    this.rowStart = entries;
    this.offsets.push(entries);
    return sum;
  }

  /** Hands over the batch and starts the next. */
  take(): { terms: NameLists; counts: Float32Array } {
    const dictionary = this.used.map((term) => this.terms[term]);
    const terms = { dictionary, offsets: new Uint32Array(this.offsets), indices: this.indices.slice(0, this.entries) };
    const counts = this.counts.slice(0, this.entries);
    for (const term of this.used) {
      this.facts[3 * term + 1] = 0;
      this.facts[3 * term + 2] = 0;
    }
    [this.used, this.offsets, this.entries, this.rowStart] = [[], [0], 0, 0];
    if (Math.max(this.pieces.size, this.terms.length, this.listed / 4) >= this.capacity) {
      this.pieces.clear();
      this.numbers.clear();
      [this.several, this.terms, this.listed] = [[], [], 0];
    }
    return { terms, counts };
  }

  /** Until the row ends, its entries hold terms' numbers. */
  private count(term: number, count: number): void {
    const latest = this.facts[3 * term + 2];
    if (latest > this.rowStart) {
      this.counts[latest - 1] += count;
      return;
    }
    const entry = this.entries++;
    if (entry === this.indices.length) {
      this.indices = withRoom(this.indices, entry + 1);
      this.counts = withRoom(this.counts, entry + 1);
    }
    this.indices[entry] = term;
    this.counts[entry] = count;
    this.facts[3 * term + 2] = entry + 1;
  }

  private numberOf(term: string): number {
    let number = this.numbers.get(term);
    if (number === undefined) {
      // V8 copies a substring of under 13 characters, and lets a longer one pin its parent.
      const own = term.length < 13 ? term : detach(term);
      number = this.terms.push(own) - 1;
      this.numbers.set(own, number);
      this.facts = withRoom(this.facts, 3 * number + 3);
      this.facts[3 * number] = hashText(own);
    }
    return number;
  }

  private interpret(piece: string): number {
    if (LOWER_CASE_ASCII.test(piece)) return this.words.keeps(piece) ? this.numberOf(piece) : NOTHING;
    const terms = this.words.ofPiece(piece).map((word) => this.numberOf(word));
    this.listed += terms.length > 1 ? terms.length : 0;
    return terms.length > 1 ? NOTHING - this.several.push(terms) : (terms[0] ?? NOTHING);
  }
}
