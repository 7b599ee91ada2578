// cdtm and ctm against tomotopy's DTM and CTM. Those take minutes, so each runs once.
import { ourTopics, PEER_PACKAGES, peerTopics } from '../contenders.js';
import { best, nats, seconds, sooner, table } from '../present.js';
import { python } from '../protocol.js';

/** Ours stop soon after this, long past the peer's best. */
const RACED_TOKENS = 2e6;
const RACES = [
  { kind: 'cdtm', peer: 'tomotopy DTM', corpus: 'sotu', stepSize: 0.1 },
  { kind: 'cdtm', peer: 'tomotopy DTM', corpus: 'un-debates', stepSize: 0.01 },
  { kind: 'ctm', peer: 'tomotopy CTM', corpus: 'sotu' },
];

export async function measure({ repeats, capSeconds }) {
  python(...PEER_PACKAGES);
  const figures = [];
  for (const { kind, peer, corpus, stepSize } of RACES) {
    const [ours, theirs] = [
      ourTopics(kind, corpus, repeats, RACED_TOKENS),
      await peerTopics(peer, corpus, 1, { capSeconds, stepSize }),
    ];
    figures.push({ kind, peer, corpus, capSeconds, ours, theirs });
  }
  return figures;
}

export function show(figures) {
  const rows = figures.map(({ kind, peer, corpus, capSeconds, ours, theirs }) => {
    const [goal, last] = [best(theirs.filter(({ score }) => Number.isFinite(score))), theirs.at(-1)];
    return [
      corpus,
      `${peer}, ${last.sweeps} sweeps${last.isCapped ? ` (stopped by a cap of ${capSeconds} s)` : ''}`,
      `${nats(goal.score)} in ${seconds(goal.seconds)}${Number.isFinite(last.score) ? '' : ', and then it diverged'}`,
      `\`${kind}\``,
      sooner(ours, goal.score, goal.seconds),
    ];
  });
  return { markdown: table(['Corpus', 'Peer', 'Its best', 'Ours', 'Gets there'], rows) };
}
