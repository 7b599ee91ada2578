import { labelledTable, labelledTexts } from '../../support/labelled';

const FOUR = ['hid', 'hId', '__proto__', '7'];

export const cases = [
  {
    name: 'multinomial, word pairs in batches',
    model: { kind: 'multinomial', fit: 'stochastic', wordPairs: true },
    records: () => labelledTexts(FOUR, 600),
  },
  {
    name: 'multinomial, a table',
    model: { kind: 'multinomial' },
    records: () => labelledTable(FOUR, 400),
    inMemory: true,
  },
];
