// Each contender's curve of quality against training time: points of { seconds, score }, seconds being medians.

import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Judge } from './judge.js';
import { CACHE, inScratchFolder, median, prepared, preparedTable, python, run, TOPICS } from './protocol.js';

export const PEER_PACKAGES = ['tomotopy==0.14.0', 'topica==0.62.0', 'gpytorch==1.15.2', 'scikit-learn'];
export const INDUCING = 200;
const REPEATED_TOKENS = 12e6;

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
    const alike = timedRuns.flatMap((points) => points.filter((other) => isSame(point, other)));
    const [seconds, wholeSeconds] = ['seconds', 'wholeSeconds'].map((key) => median(alike.map((other) => other[key])));
    return { ...point, seconds, wholeSeconds, runs: alike.length };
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

const isSameSweep = (a, b) => a.sweeps === b.sweeps;

/** `repeat(scored)` gives the settings of the further, timed runs, which may stop early. */
export function peerTopics(peer, corpus, repeats, settings = {}, repeat = () => ({})) {
  const folder = prepared(corpus);
  const judge = new Judge(folder);
  const { topics = TOPICS[corpus] } = settings;
  return inScratchFolder((out) => {
    const train = (more) => curveOf(python(), 'peers/topics.py', { peer, folder, out, topics, ...settings, ...more });
    const first = train();
    const scored = first.map(({ file, edges, ...point }) => {
      const tables = new Float32Array(new Uint8Array(readFileSync(file)).buffer);
      return { ...point, score: judge.score(tables, topics, edges), ...(!edges && judge.describe(tables, topics)) };
    });
    return withMedianTimes(
      scored,
      [first, ...Array.from({ length: repeats - 1 }, () => train(repeat(scored)))],
      isSameSweep,
    );
  });
}

/** A peer's run to its end, timed by CPU. It takes minutes, so the curve is kept for `keepsPeers`. */
export async function longPeerRun(peer, corpus, settings, keepsPeers) {
  const task = JSON.stringify([PEER_PACKAGES, peer, corpus, settings]);
  const kept = join(CACHE, `peer-${createHash('sha256').update(task).digest('hex').slice(0, 16)}.json`);
  if (!keepsPeers || !existsSync(kept))
    writeFileSync(kept, JSON.stringify(await peerTopics(peer, corpus, 1, { ...settings, byCpu: true })));
  return JSON.parse(readFileSync(kept, 'utf8'));
}

/** One run. `settings` may give `steps`, over which the step size decays, and `mostSteps`, at which to stop. */
export function peerClassifier(table, settings = {}) {
  return curveOf(python(), 'peers/gp.py', { folder: preparedTable(table), inducing: INDUCING, ...settings });
}
