// gpc against GPyTorch, with as many inducing points. Scores are minus the NLL.
import { ourClassifier, PEER_PACKAGES, peerClassifier } from '../contenders.js';
import { best, reaching, seconds, sooner, table } from '../present.js';
import { python } from '../protocol.js';

const TABLES = ['magic', 'satellite', 'letter'];
const PASSES = [1, 2, 3, 4, 8];
const MARGIN = 0.01;

const goalOf = (curve) => best(curve).score - MARGIN;
const nll = ({ score }) => (-score).toFixed(3);

export function measure({ repeats }) {
  python(...PEER_PACKAGES);
  return TABLES.map((name) => {
    const theirs = peerClassifier(name, repeats, (curve) => ({ mostSteps: reaching(curve, goalOf(curve)).sweeps }));
    const ours = [];
    for (const passes of PASSES) if (!reaching(ours, goalOf(theirs))) ours.push(ourClassifier(name, passes, repeats));
    return { name, ours, theirs };
  });
}

export function show(figures) {
  const rows = figures.map(({ name, ours, theirs }) => {
    const [near, end] = [reaching(theirs, goalOf(theirs)), ours.at(-1)];
    const cells = [`${nll(best(theirs))} in ${seconds(best(theirs).seconds)}`, seconds(near.seconds)];
    return [name, ...cells, `${nll(end)} with \`--passes ${end.passes}\``, sooner(ours, goalOf(theirs), near.seconds)];
  });
  const header = ['Table', "GPyTorch's best NLL", `Within ${MARGIN} of it after`, '`gpc`', 'After'];
  return { markdown: table(header, rows) };
}
