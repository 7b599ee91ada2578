// Shuffles the parsed input into the spool, on disk.
import { ftruncateSync } from 'node:fs';
import { concatRows, type Lexicon, type Rows, selectRows } from '../../shared/corpus/rows.js';
import { shareValue } from '../../shared/memory/shared-value.js';
import { sharedZeros } from '../../shared/memory/tensors.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Pool } from '../../shared/threads/pool.js';
import type { Ingestion } from './ingest-files.js';
import { growing, type ScratchFile } from './scratch-file.js';
import type * as shuffleTasks from './shuffle-tasks.js';
import type { BucketTask, Run } from './shuffle-tasks.js';
import { INDEX_STRIDE, type Spool } from './spool.js';

/** Of a run and of a bucket. They grow on a huge input, so that the table of pieces stays small. */
const PIECE_BYTES = 4 * 2 ** 20;
const MOST_PIECES = 2048;
/** Enough held-out rows to tell 0.001 nats a word between two passes. */
const WATCHED_ROWS = 2000;

export interface Shuffled {
  spool: Spool;
  tokens: number;
  empty: number;
  heldOut: number;
  /** Held-out rows to measure on, in random order. */
  watched: Rows;
  digest: number;
}

export interface ShufflePlan {
  lexicon: Lexicon;
  seed: number;
  heldOutShare: number;
  /** Working space, which is emptied afterwards. */
  runs: ScratchFile;
  onProgress(share: number): void;
}

type Drafts = Ingestion['drafts'];

const bytesOf = ({ head, entries }: Drafts[number]): number => head.bytes + entries.bytes;

function groupDrafts(drafts: Drafts, pieceBytes: number): Drafts[] {
  const groups: Drafts[] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const draft of drafts) {
    bytes += bytesOf(draft);
    if (bytes > pieceBytes) {
      groups.push([]);
      bytes = bytesOf(draft);
    }
    groups[groups.length - 1].push(draft);
  }
  return groups;
}

/** Real files come sorted by date or class, which stochastic steps cannot take. Memory stays bounded. */
export async function shuffle(ingestion: Ingestion, plan: ShufflePlan, pool: Pool): Promise<Shuffled> {
  const { seed, heldOutShare, runs: runsFile } = plan;
  const tasks = pool.remote<typeof shuffleTasks>(new URL('./shuffle-tasks.js', import.meta.url));
  const { file, stemmer } = ingestion;
  const bytes = ingestion.drafts.reduce((sum, draft) => sum + bytesOf(draft), 0);
  const pieceBytes = Math.max(PIECE_BYTES, bytes / MOST_PIECES);
  const groups = groupDrafts(ingestion.drafts, pieceBytes);
  const buckets = Math.ceil(bytes / pieceBytes);
  const lexicon = shareValue(plan.lexicon);
  const [terms, authors] = await Promise.all(
    (['terms', 'authors'] as const).map((named) =>
      Promise.all(
        ingestion.numberings[named].map((parts) => tasks.translateNames({ file, named, parts, lexicon, stemmer })),
      ),
    ),
  );
  const watchedShare = Math.min(heldOutShare, WATCHED_ROWS / ingestion.rows);
  const common = { file, lexicon, seed, heldOutShare, watchedShare, buckets, runs: growing(runsFile) };
  const runs: Run[] = [];
  const writing = mapInOrder(groups, 2 * pool.size, (group) => {
    const drafts = group.map((draft) => ({
      ...draft,
      terms: terms[draft.numbering.terms],
      authors: authors[draft.numbering.authors],
    }));
    return tasks.writeRun({ ...common, drafts, firstRow: group[0].firstRow });
  });
  for await (const run of writing) plan.onProgress(runs.push(run) / (groups.length + buckets));
  const total = (figure: (run: Run) => number): number => runs.reduce((sum, run) => sum + figure(run), 0);
  const rows = ingestion.rows - total((run) => run.empty + run.heldOut);
  if (rows === 0 && heldOutShare > 0) return shuffle(ingestion, { ...plan, heldOutShare: 0 }, pool);

  // The spool overwrites the drafts, since a file's old pages cost the system far less than new ones.
  const shuffled: ScratchFile = { descriptor: file.descriptor, folder: file.folder };
  const index = sharedZeros(Float64Array, Math.ceil(rows / INDEX_STRIDE) + 1).data;
  function* bucketTasks(): Generator<BucketTask> {
    let [offset, firstRow] = [0, 0];
    for (let bucket = 0; bucket < buckets; bucket++) {
      const pieceOffsets = new Float64Array(runs.map((run) => run.offset + 4 * run.bucketStarts[bucket]));
      const pieceWords = new Uint32Array(runs.map((run) => run.bucketStarts[bucket + 1] - run.bucketStarts[bucket]));
      yield { runs: runsFile, pieceOffsets, pieceWords, shuffled, offset, firstRow, index };
      offset += 4 * pieceWords.reduce((sum, length) => sum + length, 0);
      firstRow += total((run) => run.bucketRows[bucket]);
    }
    index[index.length - 1] = offset;
  }
  let done = groups.length;
  for await (const _ of mapInOrder(bucketTasks(), 2 * pool.size, tasks.writeBucket))
    plan.onProgress(++done / (groups.length + buckets));
  ftruncateSync(runsFile.descriptor);

  const watched = concatRows(runs.map((run) => run.watched));
  const byHash = [...watched.hashes.keys()].sort((a, b) => watched.hashes[a] - watched.hashes[b]);
  return {
    spool: { file: shuffled, rows, width: plan.lexicon.fields.length, index },
    tokens: total((run) => run.tokens),
    empty: total((run) => run.empty),
    heldOut: total((run) => run.heldOut),
    watched: selectRows(watched, byHash.slice(0, WATCHED_ROWS)),
    digest: total((run) => run.digest) % 2 ** 32,
  };
}
