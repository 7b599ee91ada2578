// The topic models' entries in the registry.
import type { Model } from '../model.js';
import { adoptChains } from './cdtm/chains.js';
import { cdtm } from './cdtm/index.js';
import { ctm } from './ctm/index.js';
import { adoptMoments } from './ctm/prior.js';
import { adoptPersonas } from './dapper/chains.js';
import { dapper } from './dapper/index.js';
import { lda } from './lda.js';
import { living } from './living/index.js';

export const topicModels: Model[] = [
  living(dapper, adoptPersonas),
  living(lda),
  living(ctm, adoptMoments),
  living(cdtm, adoptChains),
];
