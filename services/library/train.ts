// The library's `train`.
import { checkJob } from '../../shared/config/load.js';
import type { ReadingPlan } from '../../shared/corpus/schema/reading.js';
import { openRecords } from '../../shared/corpus/source/record-source.js';
import { openSource, type Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import type { Listener, Progress } from '../local/events.js';
import { trainLocally } from '../local/train.js';
import { type Documents, loadModel, type Model, requireDocuments } from './model.js';

type Settings = Record<string, unknown>;

/** `model`, `input`, `training` and `checkpoint` are the sections of a job file. */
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

/** As `varistream train`: the same job at the same location resumes. */
export async function train(options: TrainOptions): Promise<Model> {
  const { files, documents, out, overwrite, signal, onProgress, onWarning, ...sections } = options;
  if ((files === undefined) === (documents === undefined))
    throw new InputError('Give train either files or documents.');
  const job = checkJob({ ...sections, checkpoint: { ...sections.checkpoint, location: out } });
  const open = (plan: ReadingPlan): Promise<Source> =>
    documents === undefined ? openSource([files ?? []].flat(), plan) : openRecords(requireDocuments(documents), plan);
  const listener: Listener = (event) => {
    if (event.kind === 'progress') onProgress?.(event.progress);
    if (event.kind === 'warning') (onWarning ?? process.emitWarning)(event.message);
  };
  await trainLocally({ job, open, overwrite, signal, listener });
  return loadModel(out);
}
