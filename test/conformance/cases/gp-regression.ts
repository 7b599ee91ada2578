import { countedRows, noisyRows } from '../../support/amounts';

export const cases = [
  {
    name: 'gp-regression, counts',
    model: { kind: 'gp-regression', likelihood: 'poisson', inducing: 12 },
    records: () => countedRows(600, 1),
  },
  { name: 'gp-regression', model: { kind: 'gp-regression', inducing: 16 }, records: () => noisyRows(600, 1) },
];
