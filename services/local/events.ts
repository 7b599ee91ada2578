// The events of a local run.
import type { Counters } from '../../shared/checkpoint/contents.js';
import type { Learner } from '../../shared/training/learner.js';
import type { Ingested } from './ingest-files.js';
import type { StepReport } from './rounds.js';

/** Where a run stands. */
export interface Progress {
  stage: 'reading' | 'shuffling' | 'starting' | 'training';
  /** Of the stage, from 0 to 1. It is an estimate when training stops by itself, and undefined for a pipe. */
  share?: number;
  /** Read, or learned from by this run. */
  documents: number;
  tokens: number;
  /** From 1. */
  pass?: number;
  /** Nats a word or a row. */
  heldOutScore?: number;
}

/** What a local run tells the progress bar, the log, the metrics and the library's caller. */
export type TrainEvent =
  | { kind: 'progress'; progress: Progress }
  | { kind: 'note' | 'warning'; message: string }
  | { kind: 'ingested'; batch: Ingested }
  | { kind: 'started'; learner: Learner; terms: number; unknownShare: number }
  | { kind: 'stepped'; counters: Counters; report: StepReport }
  | { kind: 'measured'; counters: Counters; heldOutScore: number; seconds: number }
  | { kind: 'saved'; version: string; seconds: number };

export type Listener = (event: TrainEvent) => void;
