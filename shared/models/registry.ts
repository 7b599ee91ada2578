import { InputError } from '../errors.js';
import { gpModels } from './gp/index.js';
import type { Model } from './model.js';
import { driftModels } from './topics/cdtm/index.js';
import { dapper } from './topics/dapper/index.js';
import { lda } from './topics/lda.js';

export const models: Model[] = [dapper, lda, ...driftModels, ...gpModels];

export function findModel(kind: string): Model {
  const model = models.find((candidate) => candidate.kind === kind);
  if (model) return model;
  throw new InputError(`There is no model "${kind}". Choose one of: ${models.map((each) => each.kind).join(', ')}.`);
}
