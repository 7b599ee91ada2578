import { plantedCorpus } from '../../support/planted';

const records = () => plantedCorpus().records;

export const cases = [
  { name: 'ctm', model: { kind: 'ctm', topics: 5 }, records },
  { name: 'ctm, Laplace', model: { kind: 'ctm', topics: 5, inference: 'laplace' }, records },
  {
    name: 'ctm, delta with mean field',
    model: { kind: 'ctm', topics: 5, inference: 'delta', wordStep: 'mean' },
    records,
  },
];
