// lda and dapper against tomotopy, gensim and Vowpal Wabbit.
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { ourTopics, PEER_PACKAGES, peerTopics } from '../contenders.js';
import { Judge } from '../judge.js';
import { best, megabytes, nats, plot, reaching, seconds, sooner, table } from '../present.js';
import { inScratchFolder, median, prepared, protocolFlags, python, runMeasured } from '../protocol.js';

const CORPORA = ['acl-abstracts', 'un-debates'];
const OURS = ['lda', 'dapper'];
const RACED_SWEEP = 40;

const racedPoint = (curve) => curve.find(({ sweeps }) => sweeps === RACED_SWEEP);

/** The whole command, for as few passes as reach a score. */
function wholeProcess(kind, corpus, curve, score, repeats) {
  const ends = curve.filter(({ event, passes }, i) => event === 'measured' && passes > (curve[i - 1]?.passes ?? 0));
  const { passes } = reaching(ends, score) ?? ends.at(-1);
  return inScratchFolder(async (out) => {
    const command = [
      'train',
      kind,
      ...protocolFlags(corpus),
      '--threads',
      2,
      '--passes',
      passes,
      '--out',
      out,
      '--overwrite',
    ];
    const runs = Array.from({ length: repeats }, () => runMeasured(command));
    const [time, peakBytes] = ['seconds', 'peakBytes'].map((key) => median(runs.map((each) => each[key])));
    return {
      passes,
      seconds: time,
      peakBytes,
      score: new Judge(prepared(corpus)).scoreModel(trainedOf(await loadCheckpoint(out))),
    };
  });
}

export async function measure({ repeats, capSeconds }) {
  python(...PEER_PACKAGES);
  const figures = {};
  for (const corpus of CORPORA) {
    const curves = Object.fromEntries(OURS.map((kind) => [kind, ourTopics(kind, corpus, repeats)]));
    curves.tomotopy = await peerTopics('tomotopy', corpus, repeats, { capSeconds }, () => ({
      mostSweeps: RACED_SWEEP,
    }));
    const untilBest = (curve) => ({ passes: [best(curve).sweeps] });
    for (const peer of ['gensim', 'Vowpal Wabbit'])
      curves[peer] = await peerTopics(peer, corpus, repeats, { capSeconds }, untilBest);
    const whole = {};
    for (const kind of OURS)
      whole[kind] = await wholeProcess(kind, corpus, curves[kind], racedPoint(curves.tomotopy).score, repeats);
    figures[corpus] = { curves, whole, baseline: new Judge(prepared(corpus)).scoreFrequencies() };
  }
  return figures;
}

/** A best that is also the last point may be short of where the peer would level off. */
function nameOfBest(peer, curve) {
  const [{ sweeps }, last] = [best(curve), curve.at(-1)];
  const unit = peer === 'tomotopy' ? 'sweep' : 'pass';
  return `${peer}, its best (${unit} ${sweeps}${sweeps === last.sweeps ? ', the last run' : ` of ${last.sweeps}`})`;
}

export function show(figures) {
  const [races, ends, commands] = [[], [], []];
  for (const [corpus, { curves, whole, baseline }] of Object.entries(figures)) {
    const raced = racedPoint(curves.tomotopy);
    const goals = [
      [`tomotopy, sweep ${RACED_SWEEP}`, raced],
      ...['gensim', 'Vowpal Wabbit', 'tomotopy'].map((peer) => [nameOfBest(peer, curves[peer]), best(curves[peer])]),
    ];
    for (const [name, goal] of goals) {
      races.push([
        corpus,
        name,
        nats(goal.score),
        seconds(goal.seconds),
        ...OURS.map((kind) => sooner(curves[kind], goal.score, goal.seconds)),
      ]);
    }
    const finals = [...OURS.map((kind) => curves[kind].at(-1)), best(curves.tomotopy)];
    ends.push([corpus, ...finals.map((point) => `${nats(point.score)} in ${seconds(point.seconds)}`), nats(baseline)]);
    for (const kind of OURS) {
      const { passes, score, peakBytes } = whole[kind];
      commands.push([
        corpus,
        `\`${kind} --passes ${passes}\``,
        nats(score),
        sooner([whole[kind]], raced.score, raced.wholeSeconds),
        megabytes(peakBytes),
      ]);
    }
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
    table(['Corpus', '`lda`', '`dapper`', "tomotopy's best", 'Word frequencies'], ends),
    'Training alone, without start-up and reading:',
    table(['Corpus', 'Peer', 'Its score', 'Its time', '`lda` gets there', '`dapper` gets there'], races),
  ].join('\n\n');
  const panels = Object.entries(figures).map(([corpus, { curves }]) => ({
    title: `${corpus}: nats a word`,
    curves,
    depth: 0.5,
  }));
  return { markdown, plot: plot(panels) };
}
