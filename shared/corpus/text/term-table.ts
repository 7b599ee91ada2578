// The fast tokeniser: from a batch's texts to counts of terms.

import { listKernels } from '../../kernels/lists/index.js';
import { FACTS, NOTHING } from '../../kernels/text/count.js';
import { textKernels } from '../../kernels/text/index.js';
import { CUTS } from '../../kernels/text/pieces.js';
import type { NameLists } from '../batch/batch.js';
import { atLeast, withRoom } from '../grow.js';
import { hashText } from '../hash.js';
import { detach } from '../reject.js';
import { Phrases } from './phrases.js';
import { Pieces } from './pieces.js';
import { Texts } from './texts.js';
import { withWordPairs } from './word-pairs.js';
import { type TokeniserSettings, Words } from './words.js';

/** Pieces, or terms, are forgotten between batches once this many are known: about 40 MB. */
const MAX_KNOWN = 2 ** 18;
/** Unspaced sentences are long pieces that seldom come again. Their bytes and their terms count too, at these rates. */
const [BYTES_A_PIECE, TERMS_A_PIECE] = [32, 4];
/** Less than this is zero in float32. */
const LEAST_AMOUNT = 2 ** -126;

/** A batch's terms by the table's own numbers. The typed arrays hold until the table's next batch. */
export interface NumberedTerms {
  /** By number. Batch after batch it is the same list, growing, until the table forgets and starts another. */
  names: string[];
  /** Row i has the distinct terms indices[offsets[i] … offsets[i + 1]), and their counts. */
  offsets: Uint32Array;
  indices: Uint32Array;
  counts: Float32Array;
  /** The distinct terms of the batch, with the rows that hold each and its total count. */
  used: { numbers: Uint32Array; rows: Uint32Array; totals: Float32Array };
}

/** Counts the terms of a batch's rows: those that `Words` finds, but fast. */
export class TermTable {
  private readonly texts = new Texts();
  private readonly words: Words;
  private readonly hasPairs: boolean;
  private readonly kernels = textKernels();
  private readonly pieces: Pieces;
  private readonly phrases: Phrases | undefined;
  /** Each phrase's term, by rank, for as long as `names` stays. */
  private phraseTerms: Int32Array | undefined;
  /** As `countTerms` takes them. */
  private meanings = new Int32Array(0);
  private lists = new Uint32Array(0);
  private listed = 0;
  private facts = new Uint32Array(FACTS);
  private given = { offsets: [0], terms: [] as number[], amounts: [] as number[] };

  private readonly numbers = new Map<string, number>();
  /** The first stands for `NOTHING`. */
  private names = [''];

  private indices = new Uint32Array(0);
  private counts = new Float32Array(0);
  private used = { numbers: new Uint32Array(0), rows: new Uint32Array(0), totals: new Float32Array(0) };

  /** `liftsTokens` says that what is lifted is a list of terms, not a text. */
  constructor(
    settings: TokeniserSettings,
    private readonly liftsTokens = false,
    private readonly capacity = MAX_KNOWN,
  ) {
    this.words = new Words(settings);
    this.hasPairs = settings.wordPairs === true && !liftsTokens;
    this.phrases = settings.phrases?.length && !liftsTokens ? new Phrases(settings.phrases) : undefined;
    this.pieces = new Pieces(liftsTokens ? CUTS.atSpaces : this.words.version > 1 ? CUTS.atPunctuation : CUTS.atSigns);
  }

  /** See `Texts.lift`. */
  lift(bytes: Uint8Array, offsets: Uint32Array, key: string): (record: number) => string | undefined {
    return this.texts.lift(bytes, offsets, key, this.liftsTokens);
  }

  /** See `Texts.lifted`. */
  lifted(record: number): Buffer | string {
    return this.texts.lifted(record);
  }

  /** A row has one text at most, lifted or not. */
  setLifted(record: number): void {
    this.texts.setLifted(record);
  }

  setText(text: string): void {
    if (!this.liftsTokens) this.texts.set(this.words.clean(text));
    else for (const word of this.words.ofText(text)) this.addTerm(word, 1);
  }

  /** A term used as it is. */
  addTerm(term: string, amount: number): void {
    if (amount < LEAST_AMOUNT) return;
    this.given.terms.push(this.numberOf(term));
    this.given.amounts.push(amount);
  }

  endRow(): void {
    this.texts.endRow();
    this.given.offsets.push(this.given.terms.length);
  }

  /** Counts the batch, and starts the next. `hashes` has each row's sum of its terms' hashes. */
  take(): { terms: NumberedTerms; hashes: Uint32Array } {
    const known = this.pieces.size;
    const { found, offsets } = this.pieces.find(this.texts.bytes, this.texts.take());
    this.meanings = withRoom(this.meanings, this.pieces.size);
    let next = known;
    this.pieces.forEachFrom(known, (piece, isPlain) => {
      this.meanings[next] = this.interpret(piece, isPlain, next);
      next++;
    });
    if (this.hasPairs) {
      const sequence = { found, foundOffsets: offsets, meanings: this.meanings, lists: this.lists };
      this.given = withWordPairs(this.given, sequence, (a, b) => this.numberOf(`${this.names[a]} ${this.names[b]}`));
    }
    if (this.phrases) this.joinPhrases(this.phrases, found, offsets);
    const counted = this.count(found, offsets);
    this.given = { offsets: [0], terms: [], amounts: [] };
    this.forgetIfFull();
    return counted;
  }

  /** A phrase counts as a piece that follows the real ones. One that is a stop word means nothing. */
  private joinPhrases(phrases: Phrases, found: Uint32Array, offsets: Uint32Array): void {
    const { size } = this.pieces;
    this.phraseTerms ??= Int32Array.from(phrases.terms, (term) =>
      this.words.ofWord(term).length > 0 ? this.numberOf(term) : NOTHING,
    );
    this.meanings = withRoom(this.meanings, size + this.phraseTerms.length);
    this.meanings.set(this.phraseTerms, size);
    phrases.join(found, offsets, size);
  }

  private count(found: Uint32Array, foundOffsets: Uint32Array): { terms: NumberedTerms; hashes: Uint32Array } {
    const { names, given } = this;
    const rows = foundOffsets.length - 1;
    const [offsets, hashes] = [new Uint32Array(rows + 1), new Uint32Array(rows)];
    const facts = this.facts.subarray(0, FACTS * names.length);
    const used = {
      numbers: atLeast(this.used.numbers, names.length + 1),
      rows: atLeast(this.used.rows, names.length),
      totals: atLeast(this.used.totals, names.length),
    };
    this.used = used;
    for (let room = foundOffsets[rows] + given.terms.length; ; room = this.indices.length + 1) {
      const [indices, counts] = [atLeast(this.indices, room), atLeast(this.counts, room)];
      [this.indices, this.counts] = [indices, counts];
      const size = this.kernels.countTerms({
        foundOffsets,
        found,
        meanings: this.meanings,
        lists: this.lists,
        givenOffsets: new Uint32Array(given.offsets),
        given: new Uint32Array(given.terms),
        amounts: new Float32Array(given.amounts),
        facts,
        offsets,
        indices,
        counts,
        hashes,
        used: used.numbers,
        usedRows: used.rows,
        usedTotals: used.totals,
      });
      if (size < 0) {
        for (let at = 0; at < facts.length; at += FACTS) facts.fill(0, at + 1, at + FACTS);
        continue;
      }
      const terms = {
        names,
        offsets,
        indices: indices.subarray(0, offsets[rows]),
        counts: counts.subarray(0, offsets[rows]),
        used: {
          numbers: used.numbers.subarray(0, size),
          rows: used.rows.subarray(0, size),
          totals: used.totals.subarray(0, size),
        },
      };
      return { terms, hashes };
    }
  }

  private forgetIfFull(): void {
    const { pieces, names, capacity } = this;
    const load = Math.max(pieces.size, pieces.spelledBytes / BYTES_A_PIECE, this.listed / TERMS_A_PIECE);
    if (Math.max(load, names.length) < capacity) return;
    pieces.clear();
    this.listed = 0;
    if (names.length < capacity) return;
    this.numbers.clear();
    this.names = [''];
    this.phraseTerms = undefined;
  }

  private numberOf(term: string): number {
    let number = this.numbers.get(term);
    if (number === undefined) {
      // V8 copies a substring of under 13 characters, and lets a longer one pin its parent.
      const own = term.length < 13 ? term : detach(term);
      number = this.names.push(own) - 1;
      this.numbers.set(own, number);
      this.facts = withRoom(this.facts, FACTS * (number + 1));
      this.facts[FACTS * number] = hashText(own);
    }
    return number;
  }

  private interpret(piece: string, isPlain: boolean, number: number): number {
    if (this.liftsTokens) return this.numberOf(piece);
    const single = isPlain ? this.words.ofWord(piece) : this.words.ofPiece(piece);
    const words =
      this.phrases?.learn(number, single).flatMap((word) => (word.includes('_') ? this.words.ofWord(word) : word)) ??
      single;
    if (words.length <= 1) return words.length === 1 ? this.numberOf(words[0]) : NOTHING;
    const at = this.listed;
    this.lists = withRoom(this.lists, at + 1 + words.length);
    this.lists[this.listed++] = words.length;
    for (const word of words) this.lists[this.listed++] = this.numberOf(word);
    return ~at;
  }
}

let places = new Uint32Array(0);

/** The terms against a dictionary of their own, in memory of their own. */
export function withDictionary({ names, offsets, indices, counts, used }: NumberedTerms): {
  terms: NameLists;
  counts: Float32Array;
} {
  places = atLeast(places, names.length);
  const place = places;
  // In the order first met, so that this and every reader go through their tables of names in order.
  const numbers = used.numbers.toSorted();
  const dictionary = new Array<string>(numbers.length);
  for (let i = 0; i < dictionary.length; i++) {
    dictionary[i] = names[numbers[i]];
    place[numbers[i]] = i;
  }
  const own = new Uint32Array(indices.length);
  listKernels().lookUp(indices, place, own);
  return { terms: { dictionary, offsets, indices: own }, counts: counts.slice() };
}
