// A shuffle on disk, on pool threads. Each row gets a random key. A run is some drafts' rows in key order; a bucket is
// one range of keys from every run.
import { deserialize } from 'node:v8';
import type { NameLists } from '../../shared/corpus/batch/batch.js';
import { isEmptyRow, isHeldOut, type Lexicon, type Rows } from '../../shared/corpus/rows.js';
import { createResolver, nameFinder, termFinder } from '../../shared/corpus/vocabulary/resolve.js';
import { KEY } from '../../shared/kernels/packed/packed.js';
import { mix } from '../../shared/math/random.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import type { Draft, DraftHead, Named } from './ingest-tasks.js';
import { packedLength, packRows, rowStarts, sortByKey, type Untranslated, unpackRows } from './packed-rows.js';
import {
  append,
  type Extent,
  type GrowingFile,
  readAt,
  type ScratchFile,
  WordBuffer,
  writeAt,
} from './scratch-file.js';
import { INDEX_STRIDE } from './spool.js';

/** Rows are read into the first, packed or gathered into the second, and sorted back into the first. */
const [drafted, packed] = [new WordBuffer(), new WordBuffer()];

const openLexicon = valueOpener((lexicon: Lexicon) => ({
  lexicon,
  sums: new Float32Array(lexicon.terms.length),
  resolveRest: createResolver({ ...lexicon, terms: [], authors: [] }),
}));

function readValue<Value>(file: ScratchFile, { offset, bytes }: Extent): Value {
  const encoded = Buffer.allocUnsafeSlow(bytes);
  readAt(file, encoded, offset);
  return deserialize(encoded);
}

/** On disk: the lexicon's number, or −1, for each name of a numbering. */
export interface Translation extends Extent {
  /** Whether two names have one number. */
  merges: boolean;
}

export function translateNames(task: {
  file: GrowingFile;
  named: Named;
  parts: Extent[];
  lexicon: SharedValue<Lexicon>;
  stemmer: string | undefined;
}): Translation {
  const { lexicon } = openLexicon(task.lexicon);
  const find = task.named === 'terms' ? termFinder(lexicon.terms, task.stemmer) : nameFinder(lexicon.authors);
  const names = task.parts.flatMap((part) => readValue<string[]>(task.file, part));
  const numbers = new Int32Array(names.map((name) => find(name) ?? -1));
  const merges = numbers.toSorted().some((number, i, sorted) => number >= 0 && number === sorted[i + 1]);
  return { ...append(task.file, numbers), merges };
}

export interface RunTask {
  file: ScratchFile;
  drafts: (Draft & Record<Named, Translation>)[];
  /** The number, in the whole input, of the first row. */
  firstRow: number;
  lexicon: SharedValue<Lexicon>;
  seed: number;
  heldOutShare: number;
  /** Held-out rows within this smaller share are returned. */
  watchedShare: number;
  buckets: number;
  runs: GrowingFile;
}

export interface Run {
  offset: number;
  /** [buckets + 1]: the word at which each bucket starts. */
  bucketStarts: Uint32Array;
  bucketRows: Uint32Array;
  tokens: number;
  empty: number;
  heldOut: number;
  watched: Rows;
  /** Of all the rows and their order; adds modulo 2³². */
  digest: number;
}

/** Unknown authors are left out. */
function translateAuthors(
  { offsets, indices }: NameLists,
  translation: Int32Array,
): Pick<Rows, 'authors' | 'authorOffsets'> {
  const [authorOffsets, authors] = [new Uint32Array(offsets.length), new Uint32Array(indices.length)];
  let end = 0;
  for (let row = 1; row < offsets.length; row++) {
    for (let i = offsets[row - 1]; i < offsets[row]; i++)
      if (translation[indices[i]] >= 0) authors[end++] = translation[indices[i]];
    authorOffsets[row] = end;
  }
  return { authorOffsets, authors: authors.subarray(0, end) };
}

function openDrafts({ file, drafts, lexicon }: RunTask): Untranslated[] {
  const { resolveRest, sums } = openLexicon(lexicon);
  // A task's drafts share their translations as objects.
  const translations = [...new Set(drafts.flatMap(({ terms, authors }) => [terms, authors]))];
  const extents = [...translations, ...drafts.map(({ entries }) => entries)];
  let room = drafted.take(extents.reduce((total, { bytes }) => total + bytes / 4, 0));
  const readWords = ({ offset, bytes }: Extent): Uint32Array => {
    const words = room.subarray(0, bytes / 4);
    room = room.subarray(bytes / 4);
    readAt(file, words, offset);
    return words;
  };
  const tables = translations
    .map(readWords)
    .map((words) => new Int32Array(words.buffer, words.byteOffset, words.length));
  const tableOf = (translation: Translation): Int32Array => tables[translations.indexOf(translation)];
  return drafts.map((draft) => {
    const { entryOffsets, ...head } = readValue<DraftHead>(file, draft.head);
    const none = { dictionary: [], offsets: new Uint32Array(head.count + 1), indices: new Uint32Array(0) };
    const rest = resolveRest({ ...head, terms: none, authors: none, counts: new Float32Array(0) });
    return {
      rows: { ...rest, ...translateAuthors(head.authors, tableOf(draft.authors)) },
      entries: { words: readWords(draft.entries), offsets: entryOffsets },
      translation: tableOf(draft.terms),
      sums: draft.terms.merges ? sums : undefined,
    };
  });
}

export function writeRun(task: RunTask): Run {
  const { seed, heldOutShare, watchedShare, buckets } = task;
  const parts = openDrafts(task);
  const words = packed.take(parts.reduce((total, part) => total + packedLength(part), 0));
  const [kept, watched]: number[][] = [[], []];
  const [bucketStarts, bucketRows] = [new Uint32Array(buckets + 1), new Uint32Array(buckets)];
  let [number, at, tokens, empty, heldOut, digest] = [task.firstRow, 0, 0, 0, 0, 0];
  for (const part of parts) {
    const { rows } = part;
    const known = packRows(part, words.subarray(at));
    for (let row = 0; row < rows.count; row++, number++, at += words[at]) {
      const hash = rows.hashes[row];
      digest = (digest + mix(hash, number)) >>> 0;
      if (known[row] === 0 && isEmptyRow(rows, row)) empty++;
      else if (isHeldOut(hash, heldOutShare)) {
        heldOut++;
        if (isHeldOut(hash, watchedShare)) watched.push(at);
      } else {
        words[at + KEY] = mix(seed, number);
        const bucket = Math.floor((words[at + KEY] / 2 ** 32) * buckets);
        bucketStarts[bucket + 1] += words[at];
        bucketRows[bucket]++;
        kept.push(at);
        tokens += known[row];
      }
    }
  }
  for (let bucket = 0; bucket < buckets; bucket++) bucketStarts[bucket + 1] += bucketStarts[bucket];
  const { offset } = append(task.runs, sortByKey(words, new Uint32Array(kept), drafted.take(at)));
  const watchedRows = unpackRows(words, new Uint32Array(watched), parts[0].rows.width);
  return { offset, bucketStarts, bucketRows, tokens, empty, heldOut, watched: watchedRows, digest };
}

export interface BucketTask {
  runs: ScratchFile;
  /** The bucket's piece of each run. */
  pieceOffsets: Float64Array;
  pieceWords: Uint32Array;
  shuffled: ScratchFile;
  offset: number;
  firstRow: number;
  /** In shared memory: see `Spool.index`. */
  index: Float64Array;
}

export function writeBucket({ runs, pieceOffsets, pieceWords, shuffled, offset, firstRow, index }: BucketTask): void {
  const words = packed.take(pieceWords.reduce((total, length) => total + length, 0));
  let end = 0;
  for (const [piece, length] of pieceWords.entries()) {
    readAt(runs, words.subarray(end, end + length), pieceOffsets[piece]);
    end += length;
  }
  const bucket = sortByKey(words, rowStarts(words), drafted.take(end));
  for (let at = 0, row = firstRow; at < end; at += bucket[at], row++) {
    if (row % INDEX_STRIDE === 0) index[row / INDEX_STRIDE] = offset + 4 * at;
  }
  writeAt(shuffled, bucket, offset);
}
