// What a checkpoint holds, in memory.
import type { Lexicon } from '../corpus/rows.js';
import type { KernelSet } from '../kernels/load.js';
import type { JsonObject, StateDict } from '../memory/tensors.js';

/** What makes a job the same job. Running it again resumes; any difference here is refused. It holds no secret. */
export interface JobIdentity {
  /** `kind` and the model's options, defaults filled in. */
  model: { kind: string } & JsonObject;
  /** Options as the user gave them, where training has put its own choice in `model`: `{ topics: 'auto' }`. */
  asked?: JsonObject;
  /** The settings for reading rows: column names, tokeniser and vocabulary limits. */
  input: JsonObject;
  seed: number;
  heldOutShare: number;
  /** What is learned from: a digest of the files' rows, or a Kafka topic. */
  source: JsonObject;
}

export interface Counters {
  /** Global steps. */
  step: number;
  /** Whole passes. */
  passes: number;
  /** Learned from, over all passes. */
  documents: number;
  tokens: number;
  /** The sum of those documents' hashes, modulo 2⁴⁸: the same in any order. */
  checksum: number;
  /** Rows of the input, counted once. */
  heldOut: number;
  skipped: number;
  warmUpDocuments: number;
  replayedDocuments: number;
}

export interface HistoryPoint {
  step: number;
  passes: number;
  documents: number;
  tokens: number;
  /** Spent training so far. */
  seconds: number;
  /** Nats a word or a row. */
  heldOutScore: number;
}

/** All that scoring or resuming needs. */
export interface Checkpoint {
  job: JobIdentity;
  kernels: KernelSet;
  done: boolean;
  counters: Counters;
  history: HistoryPoint[];
  /** How rows were read in the end, with what was detected filled in, so that scoring reads them the same way. */
  reading: JsonObject;
  lexicon: Lexicon;
  state: StateDict;
  /** The trainer's own position and bookkeeping. Scoring ignores it. */
  trainer: StateDict;
}
