// Each contender's curve of quality against training time: points of { seconds, score }, seconds being medians.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { allocateRows } from '#shared/corpus/rows';
import { topicKernels } from '#shared/kernels/topics/index';
import { normalised, sum } from '#shared/math/shares';
import { sharesOf } from '#shared/models/topics/collapsed';
import {
  completion,
  inScratchFolder,
  median,
  prepared,
  preparedTable,
  python,
  readLines,
  run,
  TOPICS,
} from './protocol.js';

export const PEER_PACKAGES = [
  'tomotopy==0.14.0',
  'gensim==4.4.0',
  'vowpalwabbit==9.11.9',
  'gpytorch==1.15.2',
  'scikit-learn',
];
export const INDUCING = 200;
const REPEATED_TOKENS = 12e6;
const PEER_SWEEPS = 15;
const PEER_STRENGTHS = [0.5, 1, 2, 5];

function curveOf(program, script, task) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return JSON.parse(
    run(program, [path, JSON.stringify(task)])
      .stdout.trim()
      .split('\n')
      .at(-1),
  );
}

/** The scored points, each with the median of its time over the runs that reached it. */
function withMedianTimes(scored, timedRuns, isSame) {
  return scored.map((point) => {
    const times = timedRuns.flatMap((points) =>
      points.filter((other) => isSame(point, other)).map(({ seconds }) => seconds),
    );
    return { ...point, seconds: median(times), runs: times.length };
  });
}

/** The further timed runs, after the first, take the settings `repeat`. */
function ourCurve(task, test, repeats, repeat = {}) {
  const scored = curveOf(process.execPath, 'curve.js', { ...task, test }).filter(({ score }) => score !== undefined);
  const timed = Array.from({ length: repeats }, (_, i) =>
    curveOf(process.execPath, 'curve.js', { ...task, ...(i > 0 && repeat) }),
  );
  return withMedianTimes(scored, timed, (a, b) => a.step === b.step && a.event === b.event);
}

/** Trains with the defaults. The races are decided within REPEATED_TOKENS, so repeats stop there. */
export function ourTopics(kind, corpus, repeats, mostTokens) {
  const folder = prepared(corpus);
  const task = {
    model: { kind, topics: TOPICS[corpus] },
    input: { vocabulary: join(folder, 'vocabulary.txt') },
    training: { threads: 2 },
    files: [join(folder, 'train.jsonl')],
    mostTokens,
  };
  return ourCurve(task, folder, repeats, { mostTokens: mostTokens ?? REPEATED_TOKENS });
}

/** The end of a run of so many passes. Step sizes are planned for the last pass, so each count is a run of its own. */
export function ourClassifier(table, passes, repeats) {
  const folder = preparedTable(table);
  const task = {
    model: { kind: 'gpc', inducing: INDUCING },
    training: { threads: 2, passes },
    files: [join(folder, 'train.jsonl')],
  };
  return ourCurve({ ...task, isTable: true, firstStep: 1e9 }, folder, repeats).at(-1);
}

/** A half of the test documents, with words numbered as in vocabulary.txt. */
function halfOf(folder, half) {
  const slots = new Map(
    readFileSync(join(folder, 'vocabulary.txt'), 'utf8')
      .trim()
      .split('\n')
      .map((word, slot) => [word, slot]),
  );
  const documents = readLines(join(folder, `${half}.jsonl`));
  const bags = documents.map(({ tokens }) =>
    tokens.reduce((bag, word) => bag.set(word, (bag.get(word) ?? 0) + 1), new Map()),
  );
  const rows = allocateRows(bags.length, 0, sum(bags.map(({ size }) => size)), 0);
  for (const [d, bag] of bags.entries()) {
    rows.times[d] = Date.parse(documents[d].time);
    rows.termOffsets[d + 1] = rows.termOffsets[d] + bag.size;
    rows.terms.set(
      [...bag.keys()].map((word) => slots.get(word)),
      rows.termOffsets[d],
    );
    rows.counts.set([...bag.values()], rows.termOffsets[d]);
  }
  return rows;
}

/** A peer's θ comes from collapsed sweeps, under whichever prior scores best on the test set. */
function scorePeer({ file, alpha, edges = [] }, topics, observed, hidden) {
  const tables = new Float32Array(new Uint8Array(readFileSync(file)).buffer);
  const size = tables.length / (edges.length + 1);
  const spanOf = (d) => edges.filter((edge) => edge <= hidden.times[d]).length;
  // Each span's words are rows of their own in one long table.
  const keys = new Uint32Array(tables.length / topics).map((_, i) => i);
  const places = observed.terms.slice();
  for (let d = 0; d < observed.count; d++) {
    for (let i = observed.termOffsets[d]; i < observed.termOffsets[d + 1]; i++)
      places[i] += (spanOf(d) * size) / topics;
  }
  const shard = [
    topics,
    tables,
    new Float64Array(topics).fill(1),
    1,
    0,
    0,
    keys,
    observed.termOffsets,
    places,
    observed.counts,
  ];
  const shapes = [new Array(topics).fill(1), ...(alpha ? [alpha] : [])].map(normalised);
  const priors = shapes.flatMap((shape) =>
    PEER_STRENGTHS.map((strength) => Float32Array.from(shape, (share) => share * strength)),
  );
  const scores = priors.map((prior) => {
    const counts = new Float32Array(observed.count * topics);
    topicKernels().collapsedStep(...shard, 1, prior, PEER_SWEEPS, new Float32Array(0), counts);
    const shares = sharesOf(counts, prior, topics);
    return completion(
      hidden,
      (d) => shares.subarray(d * topics, (d + 1) * topics),
      (d) => tables.subarray(spanOf(d) * size),
    );
  });
  return Math.max(...scores);
}

const isSameSweep = (a, b) => a.sweeps === b.sweeps;

/** `repeat(scored)` gives the settings of the further, timed runs, which may stop early. */
export function peerTopics(peer, corpus, repeats, settings = {}, repeat = () => ({})) {
  const folder = prepared(corpus);
  const [observed, hidden] = ['observed', 'hidden'].map((half) => halfOf(folder, half));
  return inScratchFolder((out) => {
    const train = (more) =>
      curveOf(python(), 'peers/topics.py', { peer, folder, out, topics: TOPICS[corpus], ...settings, ...more });
    const first = train();
    const scored = first.map(({ file, alpha, edges, ...point }) => ({
      ...point,
      score: scorePeer({ file, alpha, edges }, TOPICS[corpus], observed, hidden),
    }));
    return withMedianTimes(
      scored,
      [first, ...Array.from({ length: repeats - 1 }, () => train(repeat(scored)))],
      isSameSweep,
    );
  });
}

/** One run. `settings` may give `steps`, over which the step size decays, and `mostSteps`, at which to stop. */
export function peerClassifier(table, settings = {}) {
  return curveOf(python(), 'peers/gp.py', { folder: preparedTable(table), inducing: INDUCING, ...settings });
}
