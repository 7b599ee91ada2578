import { labelledTable } from '../../support/labelled';
import { plantedBags, redraw } from '../../support/special';

const FOUR = ['hid', 'hId', '__proto__', '7'];

export const cases = [
  {
    name: 'gpc, label noise',
    model: { kind: 'gpc', likelihood: 'label-noise', inducing: 12 },
    records: () => redraw(labelledTable(FOUR, 600), 0.2, 1),
  },
  { name: 'gp-tree', model: { kind: 'gp-tree', inducing: 12 }, records: () => labelledTable(FOUR, 600) },
  {
    name: 'gp-bags',
    model: { kind: 'gp-bags', inducing: 12 },
    records: () => plantedBags(30, 1).map(({ isPositive: _hidden, ...row }) => row),
    inMemory: true,
  },
  {
    name: 'gp-mcmc',
    model: { kind: 'gp-mcmc', inducing: 6, samples: 20, sampleKernel: true },
    records: () => labelledTable(['no', 'yes'], 120),
    inMemory: true,
  },
];
