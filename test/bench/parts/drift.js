// cdtm and ctm against tomotopy's DTM and CTM, and against word frequencies. The peers take minutes, so each runs once.
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { PEER_PACKAGES, peerTopics } from '../contenders.js';
import { Judge, TIME_SPANS } from '../judge.js';
import { best, nats, seconds, table } from '../present.js';
import { inScratchFolder, prepared, protocolFlags, python, runMeasured } from '../protocol.js';

const RACES = [
  { kind: 'cdtm', peer: 'tomotopy DTM', corpus: 'sotu', stepSize: 0.1 },
  { kind: 'cdtm', peer: 'tomotopy DTM', corpus: 'un-debates', stepSize: 0.01 },
  { kind: 'ctm', peer: 'tomotopy CTM', corpus: 'sotu' },
];

export async function measure({ capSeconds }) {
  python(...PEER_PACKAGES);
  const figures = [];
  for (const { kind, peer, corpus, stepSize } of RACES) {
    const judge = new Judge(prepared(corpus));
    const ours = await inScratchFolder(async (out) => ({
      wholeSeconds: runMeasured(['train', kind, ...protocolFlags(corpus), '--threads', 2, '--out', out]).seconds,
      score: judge.scoreModel(trainedOf(await loadCheckpoint(out))),
    }));
    const theirs = await peerTopics(peer, corpus, 1, { capSeconds, stepSize });
    figures.push({ kind, peer, corpus, capSeconds, ours, theirs, baseline: judge.scoreFrequencies(TIME_SPANS) });
  }
  return figures;
}

export function show(figures) {
  const outcome = ({ score, wholeSeconds }) => `${nats(score)} in ${seconds(wholeSeconds)}`;
  const rows = figures.map(({ kind, peer, corpus, capSeconds, ours, theirs, baseline }) => {
    const [goal, last] = [best(theirs.filter(({ score }) => Number.isFinite(score))), theirs.at(-1)];
    return [
      corpus,
      `${peer}, ${last.sweeps} sweeps${last.isCapped ? ` (stopped by a cap of ${capSeconds} s)` : ''}`,
      `${outcome(goal)}${Number.isFinite(last.score) ? '' : ', and then it diverged'}`,
      nats(baseline),
      `\`${kind}\`: ${outcome(ours)}`,
    ];
  });
  return { markdown: table(['Corpus', 'Peer', 'Its best', 'Word frequencies by period', 'Ours'], rows) };
}
