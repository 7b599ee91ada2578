// Fifty topics: lda and dapper against tomotopy, topica and the release.
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { longPeerRun, ourTopics, PEER_PACKAGES, peerTopics } from '../contenders.js';
import { Judge } from '../judge.js';
import { best, megabytes, nats, plot, seconds, sooner, table } from '../present.js';
import { inScratchFolder, medianRuns, prepared, protocolFlags, python, releaseBin } from '../protocol.js';

const CORPORA = ['acl-abstracts', 'un-debates'];
const OURS = ['lda', 'dapper'];
const RACED_SWEEP = 40;
export const PEERS = {
  tomotopy: { marks: [10, 20, 40, 80, 160, 320] },
  topica: { marks: [40, 160], settings: { sampler: 'sparse', beta: 0.1, alpha_sum: 5 } },
};

/** Whole commands of one pass, in turns, each with its score. */
function wholeCommands(corpus, repeats) {
  return inScratchFolder(async (folder) => {
    const runs = [...OURS.map((kind) => ({ kind })), { kind: 'lda', bin: releaseBin() }].map(({ kind, bin }, i) => {
      const out = `${folder}/${i}`;
      const args = [
        'train',
        kind,
        ...protocolFlags(corpus),
        '--threads',
        2,
        '--passes',
        1,
        '--out',
        out,
        '--overwrite',
      ];
      return { name: `\`${kind} --passes 1\`${bin ? ', the release' : ''}`, args, bin, out };
    });
    const [measured, judge] = [medianRuns(runs, repeats), new Judge(prepared(corpus))];
    for (const [i, { name, out }] of runs.entries())
      Object.assign(measured[i], { name, score: judge.scoreModel(trainedOf(await loadCheckpoint(out))) });
    return measured;
  });
}

export async function measure({ repeats, keepsPeers }) {
  python(...PEER_PACKAGES);
  const figures = {};
  for (const corpus of CORPORA) {
    const curves = Object.fromEntries(OURS.map((kind) => [kind, ourTopics(kind, corpus, 1)]));
    for (const [peer, settings] of Object.entries(PEERS))
      curves[peer] = await longPeerRun(peer, corpus, settings, keepsPeers);
    const [raced] = await peerTopics('tomotopy', corpus, 1, { marks: [RACED_SWEEP] });
    const whole = await wholeCommands(corpus, repeats);
    figures[corpus] = { curves, raced, whole, baseline: new Judge(prepared(corpus)).scoreFrequencies() };
  }
  return figures;
}

/** A best that is also the last point may be short of where the peer would level off. */
export function describeBest(curve) {
  const [point, last] = [best(curve), curve.at(-1)];
  return `${nats(point.score)} in ${seconds(point.seconds)} (sweep ${point.sweeps}${point === last ? ', its last' : ` of ${last.sweeps}`})`;
}

export function show(figures) {
  const [ends, commands] = [[], []];
  for (const [corpus, { curves, raced, whole, baseline }] of Object.entries(figures)) {
    const finals = OURS.map((kind) => curves[kind].at(-1)).map(
      (point) => `${nats(point.score)} in ${seconds(point.seconds)}`,
    );
    ends.push([corpus, ...finals, ...Object.keys(PEERS).map((peer) => describeBest(curves[peer])), nats(baseline)]);
    for (const run of whole)
      commands.push([
        corpus,
        run.name,
        nats(run.score),
        sooner([run], raced.score, raced.wholeSeconds),
        megabytes(run.peakBytes),
      ]);
    commands.push([
      corpus,
      `tomotopy, sweep ${RACED_SWEEP}`,
      nats(raced.score),
      seconds(raced.wholeSeconds),
      megabytes(raced.peakBytes),
    ]);
  }
  const markdown = [
    '![Document completion against training time](images/topics.svg)',
    'The whole command, from start-up and reading to a model at least as good as that of tomotopy at its 40th sweep:',
    table(['Corpus', 'Run', 'Score', 'Time', 'Peak memory'], commands),
    'Where each ends, ours stopping by itself, with the time of training alone:',
    table(['Corpus', '`lda`', '`dapper`', ...Object.keys(PEERS), 'Word frequencies'], ends),
  ].join('\n\n');
  const panels = Object.entries(figures).map(([corpus, { curves }]) => ({
    title: `${corpus}: nats a word`,
    curves,
    depth: 0.5,
  }));
  return { markdown, plot: plot(panels) };
}
