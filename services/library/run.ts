// From the library's options to a local run.
import { checkJob } from '../../shared/config/load.js';
import type { ReadingPlan } from '../../shared/corpus/schema/reading.js';
import { openRecords } from '../../shared/corpus/source/record-source.js';
import { openSource, type Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import type { Pool } from '../../shared/threads/pool.js';
import type { Listener } from '../local/events.js';
import { trainLocally } from '../local/train.js';
import { loadModel, type Model, requireDocuments } from './model.js';
import type { TrainOptions } from './options.js';

export async function trainWith(options: TrainOptions, pool?: Pool): Promise<Model> {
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
  await trainLocally({ job, open, overwrite, signal, listener, pool });
  return loadModel(out);
}
