import type { NameLists } from '../batch.js';
import { withRoom } from '../grow.js';
import { FNV_BASIS, FNV_PRIME, hashPair, hashText } from '../hash.js';
import { detach } from '../reject.js';
import { PIECE_BREAK, stripMarkup, type TokeniserSettings, Words } from './words.js';

/** A byte in lower case, or 0 where it ends a piece. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (byte >= 128) return byte;
  return PIECE_BREAK.test(character) ? 0 : character.toLowerCase().charCodeAt(0);
});

/** The cache starts afresh once it holds this many pieces or terms, about 30 MB. */
const MAX_PIECES = 2 ** 18;
/** Longer pieces (unspaced sentences, mostly) seldom come again. */
const MAX_PIECE_BYTES = 40;
const FIRST_SLOTS = 2 ** 12;

// A slot of the cache is four integers.
const [HASH, START, LENGTH, MEANING] = [0, 1, 2, 3];
/** A meaning is a term's number, or this, or `NO_TERM − 1 − i` for the i-th list of several terms. */
const NO_TERM = -1;

// So is what is known of a term: its hash, 1 + its index in the batch's dictionary, and 1 + its latest entry.
const [TERM_HASH, IN_BATCH, LATEST] = [0, 1, 2];

const LOWER_CASE_ASCII = /^[a-z]+$/;

/**
 * Counts the terms of a batch's rows. Text is cut into pieces as bytes, and a hash table remembers what `Words` made
 * of each piece, so that a word seen before costs no string and no pattern.
 */
export class TermTable {
  private readonly words: Words;
  private scratch = Buffer.allocUnsafeSlow(2 ** 16);

  private slots = new Int32Array(4 * FIRST_SLOTS);
  private pieces = 0;
  private pieceBytes = new Uint8Array(2 ** 14);
  private pieceEnd = 0;
  private several: number[][] = [];

  private numbers = new Map<string, number>();
  private terms: string[] = [];
  private facts = new Int32Array(4 * FIRST_SLOTS);

  /** The batch so far: its dictionary, and an entry for each distinct term of each row. */
  private used: number[] = [];
  private indices = new Uint32Array(2 ** 12);
  private counts = new Float32Array(2 ** 12);
  private entries = 0;
  private rowStart = 0;
  private offsets = [0];

  constructor(settings: TokeniserSettings) {
    this.words = new Words(settings);
  }

  addText(raw: string): void {
    const text = stripMarkup(raw);
    if (this.scratch.length <= 3 * text.length) this.scratch = Buffer.allocUnsafeSlow(3 * text.length + 1);
    const bytes = this.scratch;
    const end = bytes.write(text);
    bytes[end] = 0;
    for (let at = 0; at < end; at++) {
      let byte = FOLDED[bytes[at]];
      if (byte === 0) continue;
      const start = at;
      let hash = FNV_BASIS;
      do {
        bytes[at] = byte;
        hash = Math.imul(hash ^ byte, FNV_PRIME);
        byte = FOLDED[bytes[++at]];
      } while (byte !== 0);
      const meaning = this.meaningOf(hash ^ (hash >>> 15), start, at - start);
      if (meaning >= 0) this.count(meaning, 1);
      else if (meaning !== NO_TERM) for (const term of this.several[NO_TERM - 1 - meaning]) this.count(term, 1);
    }
  }

  /** A term used as it is. */
  addTerm(term: string, count: number): void {
    this.count(this.numberOf(term), count);
  }

  /** Ends the row, and returns the sum of its terms' hashes. */
  endRow(): number {
    const { facts, used, indices, counts } = this;
    let sum = 0;
    for (let i = this.rowStart; i < this.entries; i++) {
      sum = (sum + hashPair(facts[4 * used[indices[i]] + TERM_HASH], counts[i])) | 0;
    }
    this.rowStart = this.entries;
    this.offsets.push(this.entries);
    return sum;
  }

  /** Hands over the batch and starts the next. */
  take(): { terms: NameLists; counts: Float32Array } {
    const dictionary = this.used.map((term) => this.terms[term]);
    const terms = { dictionary, offsets: Uint32Array.from(this.offsets), indices: this.indices.slice(0, this.entries) };
    const counts = this.counts.slice(0, this.entries);
    for (const term of this.used) {
      this.facts[4 * term + IN_BATCH] = 0;
      this.facts[4 * term + LATEST] = 0;
    }
    [this.used, this.offsets, this.entries, this.rowStart] = [[], [0], 0, 0];
    if (Math.max(this.pieces, this.terms.length) >= MAX_PIECES) this.forget();
    return { terms, counts };
  }

  private forget(): void {
    this.slots.fill(0);
    [this.pieces, this.pieceEnd, this.several, this.terms] = [0, 0, [], []];
    this.numbers = new Map();
  }

  private count(term: number, count: number): void {
    const { facts } = this;
    const latest = facts[4 * term + LATEST];
    if (latest > this.rowStart) {
      this.counts[latest - 1] += count;
      return;
    }
    if (latest === 0) facts[4 * term + IN_BATCH] = this.used.push(term);
    const entry = this.entries++;
    if (entry === this.indices.length) {
      this.indices = withRoom(this.indices, entry + 1);
      this.counts = withRoom(this.counts, entry + 1);
    }
    this.indices[entry] = facts[4 * term + IN_BATCH] - 1;
    this.counts[entry] = count;
    facts[4 * term + LATEST] = entry + 1;
  }

  private numberOf(term: string): number {
    let number = this.numbers.get(term);
    if (number === undefined) {
      // V8 copies a substring of under 13 characters, and lets a longer one pin its parent.
      const own = term.length < 13 ? term : detach(term);
      number = this.terms.push(own) - 1;
      this.numbers.set(own, number);
      this.facts = withRoom(this.facts, 4 * number + 4);
      this.facts[4 * number + TERM_HASH] = hashText(own);
    }
    return number;
  }

  private meaningOf(hash: number, start: number, length: number): number {
    const { slots, pieceBytes, scratch } = this;
    const mask = slots.length - 1;
    let slot = (hash << 2) & mask;
    for (; slots[slot + LENGTH] !== 0; slot = (slot + 4) & mask) {
      if (slots[slot + HASH] !== hash || slots[slot + LENGTH] !== length) continue;
      const known = slots[slot + START];
      let same = 0;
      while (same < length && pieceBytes[known + same] === scratch[start + same]) same++;
      if (same === length) return slots[slot + MEANING];
    }
    return this.learn(slot, hash, start, length);
  }

  private learn(slot: number, hash: number, start: number, length: number): number {
    const piece = this.scratch.toString('utf8', start, start + length);
    let meaning = NO_TERM;
    const isKept = length <= MAX_PIECE_BYTES && this.pieces < MAX_PIECES;
    if (LOWER_CASE_ASCII.test(piece)) {
      if (this.words.keeps(piece)) meaning = this.numberOf(piece);
    } else {
      const terms = this.words.ofPiece(piece).map((word) => this.numberOf(word));
      if (!isKept) for (const term of terms) this.count(term, 1);
      else if (terms.length > 0) meaning = terms.length === 1 ? terms[0] : NO_TERM - this.several.push(terms);
    }
    if (!isKept) return meaning;
    this.pieceBytes = withRoom(this.pieceBytes, this.pieceEnd + length);
    for (let i = 0; i < length; i++) this.pieceBytes[this.pieceEnd + i] = this.scratch[start + i];
    this.slots[slot + HASH] = hash;
    this.slots[slot + START] = this.pieceEnd;
    this.slots[slot + LENGTH] = length;
    this.slots[slot + MEANING] = meaning;
    this.pieceEnd += length;
    if (++this.pieces > this.slots.length / 8) this.doubleSlots();
    return meaning;
  }

  private doubleSlots(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += 4) {
      if (old[from + LENGTH] === 0) continue;
      let to = (old[from + HASH] << 2) & mask;
      while (slots[to + LENGTH] !== 0) to = (to + 4) & mask;
      for (let i = 0; i < 4; i++) slots[to + i] = old[from + i];
    }
    this.slots = slots;
  }
}
