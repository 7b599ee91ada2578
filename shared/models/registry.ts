// The list of models.
import { InputError } from '../errors.js';
import type { JsonObject } from '../memory/tensors.js';
import { flow } from './flow/model.js';
import { gpModels } from './gp/index.js';
import { gpBags } from './gp-bags/model.js';
import { gpMcmc } from './gp-mcmc/model.js';
import { gpRegression } from './gp-regression/model.js';
import { gpTree } from './gp-tree/model.js';
import { linearModels } from './linear/index.js';
import type { Model, Streaming } from './model.js';
import { rankingModels } from './ranking/index.js';
import { topicModels } from './topics/index.js';
import { unigram } from './unigram/model.js';

const specialClassifiers = [gpTree, gpBags, gpMcmc] as unknown as Model[];

export const models: Model[] = [
  ...topicModels,
  ...gpModels,
  ...specialClassifiers,
  ...linearModels,
  ...rankingModels,
  gpRegression as unknown as Model,
  unigram as unknown as Model,
  flow as unknown as Model,
];

export function findModel(kind: string): Model {
  const model = models.find((candidate) => candidate.kind === kind);
  if (model) return model;
  throw new InputError(`There is no model "${kind}". Choose one of: ${models.map((each) => each.kind).join(', ')}.`);
}

export function canStream(kind: string, options: JsonObject): boolean {
  const model = findModel(kind);
  return model.localStep !== undefined && !model.isInMemory?.(options);
}

export function findStreamingModel(kind: string, options: JsonObject): Streaming {
  if (canStream(kind, options)) return findModel(kind) as Streaming;
  const method = findModel(kind).localStep ? `With these options, ${kind}` : kind;
  throw new InputError(
    `${method} needs all its rows in memory at once, so it cannot learn from a stream. Use \`varistream train\` on files.`,
  );
}
