// The linear classifiers' entries in the registry.
import type { Model } from '../model.js';
import { multinomial } from '../multinomial/model.js';
import { logistic } from './logistic.js';
import { probit } from './probit.js';
import { sparseLogistic } from './sparse-logistic.js';

export const linearModels = [multinomial, logistic, probit, sparseLogistic] as unknown as Model[];
