// The options of the library's `train`.
import type { Progress } from '../local/progress.js';
import type { Documents } from './model.js';

type Settings = Record<string, unknown>;

/**
 * `model`, `input`, `training` and `checkpoint` are the sections of a job file. This type takes any settings, and `train`
 * checks those in its call. For a variable, use `ModelSettings`, `InputSettings`, `TrainingSettings` or `CheckpointSettings`.
 */
export interface TrainOptions {
  /** A model's name, or `{ kind, ...options }`. */
  model: string | ({ kind: string } & Settings);
  /** Files or folders. Give these or `documents`. */
  files?: string | string[];
  documents?: Documents;
  /** A directory or `s3://bucket/prefix`. */
  out: string;
  input?: Settings;
  training?: Settings;
  checkpoint?: Settings;
  /** Replace a different job at `out`. */
  overwrite?: boolean;
  /** Once training has begun, aborting saves a checkpoint and resolves with `info.done` false. Before, it rejects. */
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  /** Rejected rows, fallback kernels and the like. Default: `process.emitWarning`. */
  onWarning?(message: string): void;
}
