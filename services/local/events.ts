// The events of a local run.

import type { Counters } from '../../shared/checkpoint/contents.js';
import type { Learner } from '../../shared/training/learner.js';
import type { Ingested } from './ingest-files.js';
import type { Progress } from './progress.js';
import type { StepReport } from './rounds.js';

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
