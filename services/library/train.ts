// The library's `train`.

import type { Checked, CheckedModel } from './checked.js';
import type { Model } from './model.js';
import type { TrainOptions } from './options.js';
import { trainWith } from './run.js';
import type { CheckpointSettings, InputSettings, TrainingSettings } from './settings.js';

type Section = 'model' | 'input' | 'training' | 'checkpoint';

/**
 * As `varistream train`: the same job at the same location resumes.
 *
 * @example
 * const model = await train({ model: { kind: 'dapper', topics: 20 }, files: 'corpus.jsonl.gz', out: 'model' });
 * @example
 * await train({ model: 'gpc', documents: rows, input: { labelColumn: 'party' }, training: { seed: 2 }, out: 'parties' });
 */
export function train<
  const Kind extends string | { kind: string },
  const Input extends object,
  const Training extends object,
  const Saving extends object,
>(
  options: Omit<TrainOptions, Section> & {
    model: CheckedModel<Kind>;
    input?: Checked<Input, InputSettings>;
    training?: Checked<Training, TrainingSettings>;
    checkpoint?: Checked<Saving, CheckpointSettings & { location?: string }>;
  },
): Promise<Model>;
export function train(options: TrainOptions): Promise<Model> {
  return trainWith(options);
}
