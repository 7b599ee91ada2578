import { labelledTable } from '../../support/labelled';
import { parabola } from '../../support/shapes.js';

const SMALL = { kind: 'flow', components: 2, couplings: 2, hidden: 6 };

export const cases = [
  { name: 'flow, a table with gaps', model: SMALL, records: () => labelledTable(['no', 'yes'], 600) },
  { name: 'flow, boosted and given', model: { ...SMALL, boost: true, given: 'base' }, records: () => parabola(500) },
  { name: 'flow, an embedding', model: { ...SMALL, components: 1, embed: 1 }, records: () => parabola(500) },
];
