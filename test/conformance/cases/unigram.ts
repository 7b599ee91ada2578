import { burstyDocuments } from '../../support/amounts';

export const cases = [
  { name: 'unigram', model: { kind: 'unigram' }, records: () => burstyDocuments(600, 1) },
  { name: 'unigram, delta', model: { kind: 'unigram', inference: 'delta' }, records: () => burstyDocuments(600, 2) },
];
