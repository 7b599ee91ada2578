import { labelledTable, labelledTexts } from '../../support/labelled';

const [TWO, FOUR] = [
  ['no', 'yes'],
  ['hid', 'hId', '__proto__', '7'],
];

export const cases = [
  { name: 'gpc, two classes', model: { kind: 'gpc', inducing: 24 }, records: () => labelledTable(TWO) },
  {
    name: 'gpc, sampled rivals',
    model: { kind: 'gpc', inducing: 24, rivals: 2, ard: true, kernel: 'matern52' },
    records: () => labelledTable(FOUR),
  },
  { name: 'gpc, text', model: { kind: 'gpc', inducing: 24, dimensions: 16 }, records: () => labelledTexts(FOUR, 1200) },
];
