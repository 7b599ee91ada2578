// gpc against GPyTorch, with as many inducing points. Scores are minus the NLL.
import { join } from 'node:path';
import { ourClassifier, PEER_PACKAGES, peerClassifier } from '../contenders.js';
import { best, reaching, seconds, sooner, table } from '../present.js';
import { median, preparedTable, python, readLines } from '../protocol.js';

const TABLES = ['magic', 'satellite', 'letter'];
const PASSES = [1, 2, 3, 4, 8];
const PEER_STEPS = [800, 400, 200, 100];
const MARGIN = 0.01;

const goalOf = (curve) => best(curve).score - MARGIN;
const nll = ({ score }) => (-score).toFixed(3);

/** The soonest that GPyTorch reaches the goal: on its long run, or on a shorter one planned as such, as ours are. */
function soonest(name, long, repeats) {
  const goal = goalOf(long);
  let [point, plan] = [reaching(long, goal), {}];
  for (const steps of PEER_STEPS) {
    if (steps >= point.sweeps) continue;
    const reached = reaching(peerClassifier(name, { steps }), goal);
    if (!reached) break;
    [point, plan] = [reached, { steps }];
  }
  const again = Array.from({ length: repeats - 1 }, () =>
    peerClassifier(name, { ...plan, mostSteps: point.sweeps }).at(-1),
  );
  return { ...point, seconds: median([point, ...again].map((each) => each.seconds)) };
}

/** The trivial baseline, which ignores the features. */
function classShares(name) {
  const [train, test] = ['train', 'test'].map((part) => readLines(join(preparedTable(name), `${part}.jsonl`)));
  const counts = new Map();
  for (const { label } of train) counts.set(label, (counts.get(label) ?? 0) + 1);
  return { score: test.reduce((sum, { label }) => sum + Math.log(counts.get(label) / train.length), 0) / test.length };
}

export function measure({ repeats }) {
  python(...PEER_PACKAGES);
  return TABLES.map((name) => {
    const theirs = peerClassifier(name);
    const ours = [];
    for (const passes of PASSES) if (!reaching(ours, goalOf(theirs))) ours.push(ourClassifier(name, passes, repeats));
    return { name, ours, theirs, near: soonest(name, theirs, repeats), baseline: classShares(name) };
  });
}

export function show(figures) {
  const rows = figures.map(({ name, ours, theirs, near, baseline }) => {
    const end = ours.at(-1);
    const cells = [`${nll(best(theirs))} in ${seconds(best(theirs).seconds)}`, seconds(near.seconds)];
    return [
      name,
      nll(baseline),
      ...cells,
      `${nll(end)} with \`--passes ${end.passes}\``,
      sooner(ours, goalOf(theirs), near.seconds),
    ];
  });
  const header = ['Table', 'Class shares', "GPyTorch's best NLL", `Within ${MARGIN} of it after`, '`gpc`', 'After'];
  return { markdown: table(header, rows) };
}
