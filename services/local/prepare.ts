// From a local input to what training starts from: the lexicon, the spool and the samples.
import { createHash } from 'node:crypto';
import { DEFAULT_HELD_OUT_SHARE, type Job } from '../../shared/config/job.js';
import type { Lexicon } from '../../shared/corpus/rows.js';
import type { Reading, ReadingPlan } from '../../shared/corpus/schema/reading.js';
import { type Source, tellNotes } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import type { Corpus } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import { tallyRows } from '../../shared/models/tally.js';
import type { Pool } from '../../shared/threads/pool.js';
import type { Base } from '../../shared/training/base-model.js';
import { seeksPhrases } from '../../shared/training/phrases.js';
import { REPEATS_WARNING, repeatsOutcomes } from '../../shared/training/repeats.js';
import { chooseLexicon, readingPlanOf, SAMPLE_ROWS, samplesOf, withItems } from '../../shared/training/start-up.js';
import type { Listener } from './events.js';
import { ingestFiles } from './ingest-files.js';
import { phraseSource } from './phrase-source.js';
import type { Rejects } from './rejects.js';
import type { ScratchFile } from './scratch-file.js';
import { shuffle } from './shuffle.js';
import { readSpool, type Spool } from './spool.js';

/** Bounds the sample's memory when documents are long. */
const SAMPLE_TOKENS = 4e6;
const STAND_IN_ROWS = 1000;
/** With fewer documents than this, the default share would hold out under ten: too few to measure on, and each is missed. */
const LEAST_ROWS_TO_HOLD_OUT = 500;
/** Empty rows, or copies, are pointed out from this share of the rows, and this many, on. */
const [NOTABLE_SHARE, NOTABLE_ROWS] = [0.05, 10];

export interface Prepared {
  reading: Reading;
  lexicon: Lexicon;
  spool: Spool;
  corpus: Corpus;
  /** The model fits all rows at once: they are the corpus's sample, and none is held out. */
  isInMemory: boolean;
  heldOut: number;
  /** Rejected, empty or left out as copies. */
  skipped: number;
  rows: number;
  unknownShare: number;
  /** Tells this input from any other. */
  source: JsonObject;
}

export interface PreparePlan {
  job: Job;
  base: Base | undefined;
  /** The reading in the job's own checkpoint, if it has one. */
  stored?: JsonObject;
  open(plan: ReadingPlan): Promise<Source>;
  files: ScratchFile[];
  rejects: Rejects;
  pool: Pool;
  signal: AbortSignal | undefined;
  listener: Listener;
}

/** Reads the whole input once, chooses the lexicon, and leaves the training rows shuffled on disk. */
export async function prepare({
  job,
  base,
  stored,
  open,
  files,
  rejects,
  pool,
  signal,
  listener,
}: PreparePlan): Promise<Prepared> {
  const { kind, ...options } = job.model;
  const model = findModel(kind);
  const { seed, maxRejectShare, passes } = job.training;
  const tell = (notes: string[]): void => {
    for (const message of notes) listener({ kind: 'note', message });
  };
  const resumed = stored?.version === 1 ? (stored as unknown as Reading) : undefined;
  let source = await open({ ...readingPlanOf(job, base), resumed });
  tellNotes(source, (note) => tell([note]));
  const isText = source.reading.needs.content === 'text';
  if (!isText && (job.input.deduplicate || job.input.splitWords)) {
    throw new InputError(`--deduplicate and --split-words are for text, which this input is not. Leave them out.`);
  }

  const read = { documents: 0, tokens: 0 };
  if (seeksPhrases(job, source.reading, base)) {
    source = await phraseSource(job, source, files[1], (share) => {
      signal?.throwIfAborted();
      listener({ kind: 'progress', progress: { stage: 'reading', share, ...read } });
    });
    tell(source.notes);
  }
  const ingestion = await ingestFiles(source, job.input, files[0], pool, (batch) => {
    signal?.throwIfAborted();
    rejects.add(batch.rejects);
    read.documents += batch.rows;
    read.tokens += batch.tokens;
    listener({ kind: 'ingested', batch });
    listener({ kind: 'progress', progress: { stage: 'reading', share: source.progress(), ...read } });
  });
  if (rejects.count > maxRejectShare * (ingestion.rows + ingestion.copiesOmitted + rejects.count)) {
    await rejects.save();
    const cure = `That is over ${+(100 * maxRejectShare).toPrecision(6)}%: mend them, or raise --max-reject-share.`;
    throw new InputError(`${rejects.describe(ingestion.rows)} ${cure}`);
  }
  if (ingestion.rows === 0) throw new InputError('The input holds no rows to learn from.');

  const isNotable = (rows: number): boolean => rows >= Math.max(NOTABLE_ROWS, NOTABLE_SHARE * ingestion.rows);
  if (job.input.deduplicate) tell([`Left out ${ingestion.copiesOmitted} copies and near-copies of earlier documents.`]);
  else if (isText && isNotable(ingestion.copiesKept)) {
    const copies = `At least ${ingestion.copiesKept} of ${ingestion.rows} documents repeat the words of an earlier one`;
    // Among a classifier's short texts, copies are to be expected.
    const kind = source.reading.needs.label === 'required' ? 'note' : 'warning';
    listener({ kind, message: `${copies}, and weigh that much more. --deduplicate leaves copies out.` });
  }

  const { lexicon, notes } = await chooseLexicon(job, ingestion.census, base, source.reading);
  tell(notes);
  const size = { rows: ingestion.rows, tokens: read.tokens, lexicon, hasEveryWord: source.reading.tokeniser.keepsAll };
  const isInMemory = model.isInMemory?.(options, size) ?? false;
  const isSmall = isText && ingestion.rows < LEAST_ROWS_TO_HOLD_OUT;
  const repeats = repeatsOutcomes(source.reading.needs, ingestion.weight, ingestion.rows - ingestion.copiesKept);
  const isDefault = job.training.heldOutShare === DEFAULT_HELD_OUT_SHARE;
  const holdsNoneOut = isInMemory || (isDefault && !resumed && (isSmall || repeats));
  const heldOutShare = holdsNoneOut ? 0 : job.training.heldOutShare;
  if (repeats && heldOutShare > 0) listener({ kind: 'warning', message: REPEATS_WARNING });
  const onProgress = (share: number): void => {
    signal?.throwIfAborted();
    listener({ kind: 'progress', progress: { stage: 'shuffling', share, ...read } });
  };
  const plan = { lexicon, seed, heldOutShare, runs: files[1], onProgress };
  const { spool, tokens, empty, heldOut, watched, digest } = await shuffle(ingestion, plan, pool);
  if (spool.rows === 0)
    throw new InputError('No row holds a word of the vocabulary. Check --text-column and --vocabulary.');

  if (isText && (isNotable(empty) || 2 * empty >= ingestion.rows)) {
    const message = `${empty} of ${ingestion.rows} rows hold no word of the vocabulary, and are skipped. Check --text-column.`;
    listener({ kind: 'warning', message });
  }

  const sampleRows = isInMemory ? Infinity : Math.min(SAMPLE_ROWS, Math.ceil((SAMPLE_TOKENS * spool.rows) / tokens));
  const sample = readSpool(spool, 0, Math.min(spool.rows, sampleRows));
  const knownTokens = (tokens * (spool.rows + heldOut)) / spool.rows;
  const corpus: Corpus = {
    endless: false,
    rows: spool.rows,
    tokens,
    passes,
    ...samplesOf(sample, watched, STAND_IN_ROWS),
  };
  const inputs = await withItems({ reading: source.reading, lexicon, corpus }, job, base, (note) => tell([note]));
  const items = inputs.corpus.items ? [tallyRows(inputs.corpus.items), inputs.lexicon] : [];
  return {
    ...inputs,
    spool,
    isInMemory,
    heldOut,
    skipped: empty + ingestion.copiesOmitted + rejects.count,
    rows: ingestion.rows,
    unknownShare: read.tokens > 0 ? Math.max(0, 1 - knownTokens / read.tokens) : 0,
    source: {
      rows: ingestion.rows,
      digest: createHash('sha256')
        .update(JSON.stringify([digest, tokens, lexicon, ...items]))
        .digest('hex')
        .slice(0, 16),
      ...(base?.isContinued && { continues: base.checkpoint.job.source.digest ?? base.checkpoint.job.source }),
    },
  };
}
