// A shuffle on disk, on pool threads. Each row gets a random key. A run is some batches' rows in key order; a bucket is
// one range of keys from every run.
import { decodeBatch } from '../../shared/corpus/arrow.js';
import { createResolver } from '../../shared/corpus/resolve.js';
import { concatRows, isEmptyRow, isHeldOut, type Lexicon, type Rows, selectRows } from '../../shared/corpus/rows.js';
import { mix } from '../../shared/math/random.js';
import { type SharedValue, valueOpener } from '../../shared/threads/shared-value.js';
import { KEY, packedLength, rowPacker, startsByKey } from './packed-rows.js';
import { type Extent, readAt, type ScratchFile, WordBuffer, writeAt } from './scratch-file.js';
import { INDEX_STRIDE } from './spool.js';

const resolverOf = valueOpener(createResolver);
const [unsorted, sorted] = [new WordBuffer(), new WordBuffer()];

export interface RunTask {
  batches: ScratchFile;
  extents: Extent[];
  /** The number, in the whole input, of the first row. */
  firstRow: number;
  lexicon: SharedValue<Lexicon>;
  seed: number;
  heldOutShare: number;
  /** Held-out rows within this smaller share are returned. */
  watchedShare: number;
  buckets: number;
  runs: ScratchFile;
  /** In shared memory: the bytes of `runs` given out so far. */
  runsEnd: BigInt64Array;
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

function inKeyOrder(words: Uint32Array, visit: (start: number, at: number, row: number) => void): Uint32Array {
  const out = sorted.take(words.length);
  let at = 0;
  for (const [row, start] of startsByKey(words).entries()) {
    visit(start, at, row);
    for (let i = start, end = start + words[start]; i < end; i++) out[at++] = words[i];
  }
  return out;
}

export function writeRun(task: RunTask): Run {
  const parts = task.extents.map(({ offset, bytes }) => {
    const encoded = new Uint8Array(bytes);
    readAt(task.batches, encoded, offset);
    return resolverOf(task.lexicon)(decodeBatch(encoded).batch);
  });
  const words = unsorted.take(parts.reduce((total, rows) => total + packedLength(rows), 0));
  let [number, end, tokens, empty, heldOut, digest] = [task.firstRow, 0, 0, 0, 0, 0];
  const watched = parts.map((rows) => {
    const pack = rowPacker(rows);
    const picked: number[] = [];
    for (let row = 0; row < rows.count; row++, number++) {
      const hash = rows.hashes[row];
      digest = (digest + mix(hash, number)) >>> 0;
      if (isEmptyRow(rows, row)) empty++;
      else if (isHeldOut(hash, task.heldOutShare)) {
        heldOut++;
        if (isHeldOut(hash, task.watchedShare)) picked.push(row);
      } else {
        end += pack(row, mix(task.seed, number), words, end);
        for (let i = rows.termOffsets[row]; i < rows.termOffsets[row + 1]; i++) tokens += rows.counts[i];
      }
    }
    return selectRows(rows, picked);
  });

  const [bucketStarts, bucketRows] = [new Uint32Array(task.buckets + 1), new Uint32Array(task.buckets)];
  const run = inKeyOrder(words.subarray(0, end), (start) => {
    const bucket = Math.floor((words[start + KEY] / 2 ** 32) * task.buckets);
    bucketStarts[bucket + 1] += words[start];
    bucketRows[bucket]++;
  });
  for (let bucket = 0; bucket < task.buckets; bucket++) bucketStarts[bucket + 1] += bucketStarts[bucket];
  const offset = Number(Atomics.add(task.runsEnd, 0, BigInt(run.byteLength)));
  writeAt(task.runs, run, offset);
  return { offset, bucketStarts, bucketRows, tokens, empty, heldOut, watched: concatRows(watched), digest };
}

export interface BucketTask {
  runs: ScratchFile;
  pieces: Extent[];
  shuffled: ScratchFile;
  offset: number;
  firstRow: number;
  /** In shared memory: see `Spool.index`. */
  index: Float64Array;
}

export function writeBucket({ runs, pieces, shuffled, offset, firstRow, index }: BucketTask): void {
  const words = unsorted.take(pieces.reduce((total, piece) => total + piece.bytes / 4, 0));
  let end = 0;
  for (const piece of pieces) {
    readAt(runs, words.subarray(end, end + piece.bytes / 4), piece.offset);
    end += piece.bytes / 4;
  }
  const bucket = inKeyOrder(words, (_, at, row) => {
    if ((firstRow + row) % INDEX_STRIDE === 0) index[(firstRow + row) / INDEX_STRIDE] = offset + 4 * at;
  });
  writeAt(shuffled, bucket, offset);
}
