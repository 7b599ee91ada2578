// UCI bag-of-words and Matrix Market: a header of sizes, then a line `document term count` for each entry.
import { InputError } from '../../errors.js';
import { bufferOf } from '../../memory/buffers.js';
import type { SharedValue } from '../../memory/shared-value.js';
import { type ByteReader, LINE_FEED, SPACE } from '../bytes/byte-reader.js';
import { withRoom } from '../grow.js';
import { CHUNK_ROWS, MAX_SORTED_ENTRIES } from '../limits.js';
import { quote } from '../reject.js';
import { readDecimal } from '../table/decimal.js';
import type { BagChunk } from './chunk.js';
import { cutRecords, lineEnd } from './cut.js';
import type { TermNames } from './sparse-lines.js';

const [POINT, PERCENT] = Buffer.from('.%');
const CHUNK_ENTRIES = 2 ** 17;
/** More documents than this for each entry, and the header is wrong. */
const MAX_EMPTY_DOCUMENTS = 1000;

/** Visits the numbers of each line, and pauses after each piece of the file. */
async function* numberLines(
  input: ByteReader,
  source: string,
  visit: (numbers: number[], line: number) => void,
): AsyncGenerator<void> {
  for await (const piece of cutRecords(input, source, lineEnd)) {
    const bytes = bufferOf(piece.bytes);
    for (let at = 0, line = piece.firstPosition; at < bytes.length; at++, line++) {
      const numbers: number[] = [];
      const isComment = bytes[at] === PERCENT;
      while (at < bytes.length && bytes[at] !== LINE_FEED) {
        const start = at;
        while (bytes[at] > SPACE) at++;
        if (at === start) at++;
        else if (!isComment && numbers.length < 4)
          numbers.push(readDecimal(bytes, start, at, POINT) || Number(bytes.toString('latin1', start, at)));
      }
      if (numbers.length > 0) visit(numbers, line);
    }
    yield;
  }
}

/** Entries that have been read and not yet handed on. */
class Entries {
  length = 0;
  documents = new Uint32Array(1024);
  terms = new Uint32Array(1024);
  counts = new Float32Array(1024);

  push(document: number, term: number, count: number): void {
    const at = this.length++;
    if (at === this.terms.length) {
      [this.documents, this.terms, this.counts] = [
        withRoom(this.documents, at + 1),
        withRoom(this.terms, at + 1),
        withRoom(this.counts, at + 1),
      ];
    }
    this.documents[at] = document;
    this.terms[at] = term;
    this.counts[at] = count;
  }

  sort(): void {
    const order = new Uint32Array(this.length)
      .map((_, i) => i)
      .sort((a, b) => this.documents[a] - this.documents[b] || a - b);
    for (const items of [this.documents, this.terms, this.counts]) items.set(Float64Array.from(order, (i) => items[i]));
  }

  /** Hands on the documents from `first` to `last`, empty ones too. The entries must be in order. */
  *take(first: number, last: number): Generator<Pick<BagChunk, 'firstPosition' | 'offsets' | 'indices' | 'counts'>> {
    let at = 0;
    for (let document = first; document <= last; ) {
      const [start, firstPosition, offsets] = [at, document, [0]];
      for (; document <= last && offsets.length <= CHUNK_ROWS && at - start < CHUNK_ENTRIES; document++) {
        while (at < this.length && this.documents[at] === document) at++;
        offsets.push(at - start);
      }
      yield {
        firstPosition,
        offsets: new Uint32Array(offsets),
        indices: this.terms.slice(start, at),
        counts: this.counts.slice(start, at),
      };
    }
    for (const items of [this.documents, this.terms, this.counts]) items.copyWithin(0, at, this.length);
    this.length -= at;
  }
}

/** Rows are documents, unless the terms file has as many lines as there are rows, and not as there are columns. */
export async function* readTriples(
  input: ByteReader,
  source: string,
  terms: { shared: SharedValue<TermNames>; count: number } | undefined,
): AsyncGenerator<BagChunk> {
  const banner = /^%%MatrixMarket.*/i.exec((await input.peek(200)).toString('latin1'))?.[0].trim();
  if (banner && !/coordinate\s+(?:real|double|integer|unsigned-integer|pattern)\s+general/i.test(banner)) {
    throw new InputError(
      `${source} is ${quote(banner.slice(15))}. Write it as a sparse, general matrix: "coordinate real general".`,
    );
  }
  const width = /pattern/i.test(banner ?? '') ? 2 : 3;
  const sizes: number[] = [];
  const entries = new Entries();
  let [seen, next, latest, isTransposed, isSorted] = [0, 1, 0, false, true];

  const visit = (numbers: number[], line: number): void => {
    if (sizes.length < 3) {
      sizes.push(...numbers);
      if (
        sizes.length > 3 ||
        !sizes.every((size) => Number.isInteger(size) && size >= 0) ||
        Math.max(sizes[0], sizes[1] ?? 0) >= 2 ** 32
      ) {
        throw new InputError(
          `${source}, line ${line}: the header must give the numbers of documents, terms and entries.`,
        );
      }
      isTransposed = terms?.count === sizes[0] && terms.count !== sizes[1];
      if (sizes[isTransposed ? 1 : 0] > MAX_EMPTY_DOCUMENTS * (sizes[2] + 1))
        throw new InputError(`${source}: the header announces far more documents than entries.`);
      return;
    }
    const [row, column, count = 1] = numbers;
    const isInside =
      Number.isInteger(row) &&
      Number.isInteger(column) &&
      row >= 1 &&
      column >= 1 &&
      row <= sizes[0] &&
      column <= sizes[1];
    if (numbers.length !== width || !isInside || !(count >= 0)) {
      throw new InputError(
        `${source}, line ${line}: expected a row from 1 to ${sizes[0]}, a column from 1 to ${sizes[1]} and a count from 0 up.`,
      );
    }
    const document = isTransposed ? column : row;
    isSorted &&= document >= latest;
    latest = document;
    if (document < next || (++seen > MAX_SORTED_ENTRIES && !isSorted)) {
      throw new InputError(
        `${source}, line ${line}: a file this large must list its entries by document. Sort it (SciPy: matrix.tocsr()).`,
      );
    }
    entries.push(document, isTransposed ? row : column, count);
  };

  const origin = { kind: 'bags', source, terms: terms?.shared } as const;
  for await (const _ of numberLines(input, source, visit)) {
    // A file in term order lists one term's documents in order first, so order is trusted once a document has several.
    if (!isSorted || seen < 2 * CHUNK_ENTRIES || seen <= latest) continue;
    for (const bags of entries.take(next, latest - 1)) yield { ...origin, ...bags };
    next = latest;
  }
  if (seen !== sizes[2])
    throw new InputError(
      `${source} announces ${sizes[2] ?? 'no'} entries and has ${seen}. It is cut short, or its header is wrong.`,
    );
  if (!isSorted) entries.sort();
  for (const bags of entries.take(next, sizes[isTransposed ? 1 : 0])) yield { ...origin, ...bags };
}
