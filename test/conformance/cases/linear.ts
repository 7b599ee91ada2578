import { labelledTable, labelledTexts } from '../../support/labelled';
import { contests, logisticTable } from '../../support/linear.js';

const TWO = ['no', 'yes'];

export const cases = [
  { name: 'logistic, in passes', model: { kind: 'logistic', fit: 'passes' }, records: () => labelledTable(TWO, 800) },
  {
    name: 'logistic, hierarchical and stochastic',
    model: { kind: 'logistic', hierarchical: true, fit: 'stochastic', method: 'polya-gamma' },
    records: () => logisticTable({ count: 800, sites: 8 }),
  },
  { name: 'probit, partial', model: { kind: 'probit' }, records: () => labelledTexts(TWO, 80), inMemory: true },
  {
    name: 'sparse-logistic, screened',
    model: { kind: 'sparse-logistic', fit: 'passes', maxFeatures: 80 },
    records: () => labelledTexts(TWO, 600),
  },
  {
    name: 'ranking, counted',
    model: { kind: 'ranking', fit: 'passes' },
    records: () => contests().judgements.map((pair, id) => ({ id, ...pair })),
  },
];
