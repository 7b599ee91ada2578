import type { Model } from '../model.js';
import { gpBags } from './bags/model.js';
import { gpMcmc } from './mcmc/model.js';
import { gpTree } from './tree/model.js';

export const specialClassifiers = [gpTree, gpBags, gpMcmc] as unknown as Model[];
