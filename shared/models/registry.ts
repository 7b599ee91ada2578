import { InputError } from '../errors.js';
import { gpModels } from './gp/index.js';
import type { Model } from './model.js';
import { topicModels } from './topics/index.js';

export const models: Model[] = [...topicModels, ...gpModels];

export function findModel(kind: string): Model {
  const model = models.find((candidate) => candidate.kind === kind);
  if (model) return model;
  throw new InputError(`There is no model "${kind}". Choose one of: ${models.map((each) => each.kind).join(', ')}.`);
}
