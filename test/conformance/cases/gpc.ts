import { labelledTable, labelledTexts } from '../../support/labelled';

const [TWO, FOUR] = [
  ['no', 'yes'],
  ['hid', 'hId', '__proto__', '7'],
];

/** Probit and Pólya-Gamma take logit's path through the engine, and robust-max that of additive noise. */
const SMALL = [
  ['additive-noise', TWO],
  ...['softmax', 'softmax-bound', 'additive-noise', 'stochastic-ep', 'multinomial-probit', 'log-ratio'].map(
    (likelihood) => [likelihood, FOUR],
  ),
];

export const cases = [
  { name: 'gpc, two classes', model: { kind: 'gpc', inducing: 24 }, records: () => labelledTable(TWO) },
  {
    name: 'gpc, sampled rivals',
    model: { kind: 'gpc', inducing: 24, rivals: 2, ard: true, kernel: 'matern52' },
    records: () => labelledTable(FOUR),
  },
  { name: 'gpc, text', model: { kind: 'gpc', inducing: 24, dimensions: 16 }, records: () => labelledTexts(FOUR, 1200) },
  {
    name: 'gpc, a network',
    model: { kind: 'gpc', inducing: 12, network: '8,3' },
    records: () => labelledTable(FOUR, 400),
  },
  {
    name: 'gpc, tuned',
    model: { kind: 'gpc', inducing: 8, network: 4, tune: true },
    records: () => labelledTable(TWO, 400),
  },
  ...SMALL.map(([likelihood, labels]) => ({
    name: `gpc, ${likelihood} with ${labels.length} classes`,
    model: { kind: 'gpc', likelihood, inducing: 12 },
    records: () => labelledTable(labels, 400),
  })),
];
