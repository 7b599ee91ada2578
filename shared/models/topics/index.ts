// The topic models' entries in the registry.
import type { Model } from '../model.js';
import { driftModels } from './cdtm/index.js';
import { ctm } from './ctm/index.js';
import { dapper } from './dapper/index.js';
import { lda } from './lda.js';

export const topicModels: Model[] = [dapper, lda, ctm, ...driftModels];
