import { plantedCorpus } from '../../support/planted';

const records = () => plantedCorpus().records;

export const cases = [
  { name: 'cdtm', model: { kind: 'cdtm', topics: 5 }, records },
  { name: 'cdtm, a given drift between knots', model: { kind: 'cdtm', topics: 5, knots: 4, drift: 0.1 }, records },
];
