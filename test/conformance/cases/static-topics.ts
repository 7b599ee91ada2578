import { plantedCorpus } from '../../support/planted';

const records = () => plantedCorpus().records;

export const cases = [
  { name: 'lda', model: { kind: 'lda', topics: 5 }, records },
  { name: 'lda, many topics', model: { kind: 'lda', topics: 100 }, records },
  { name: 'dapper', model: { kind: 'dapper', topics: 5, personas: 3 }, records },
  {
    name: 'dapper, mean field with RVI',
    model: { kind: 'dapper', topics: 5, wordStep: 'geometric', separation: 1 },
    records,
  },
];
