// A thousand topics and more on acl-abstracts: lda against the release, tomotopy and topica.
import { join } from 'node:path';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { findModel } from '#shared/models/registry';
import { longPeerRun, PEER_PACKAGES } from '../contenders.js';
import { Judge } from '../judge.js';
import { best, megabytes, nats, seconds, table } from '../present.js';
import {
  BIN,
  inScratchFolder,
  median,
  medianRuns,
  prepared,
  protocolFlags,
  python,
  releaseBin,
  run,
} from '../protocol.js';

const [CORPUS, TOPICS] = ['acl-abstracts', 1000];
const CAP_SECONDS = { tomotopy: 600, topica: 150 };
export const PEERS = {
  tomotopy: { marks: [25, 50, 100, 200, 400, 800, 1600], settings: { alpha: 0.01, eta: 0.01 } },
  topica: { marks: [40, 100_000], settings: { sampler: 'sparse', beta: 0.01, alpha_sum: 10 } },
};
const TIMED_PASSES = 5;

function command(topics, out, ...more) {
  const [file, ...flags] = protocolFlags(CORPUS).slice(0, -2);
  return ['train', 'lda', file, ...flags, '--topics', topics, '--threads', 2, '--out', out, '--overwrite', ...more];
}

async function assess(judge, out) {
  const trained = trainedOf(await loadCheckpoint(out));
  const { words, count } = findModel('lda').topics(trained);
  const listed = JSON.parse(run(process.execPath, [BIN, 'topics', out, '--top', 1, '--json']).stdout);
  const unused = listed.filter((topic) => topic.unused).length / count;
  return { score: judge.scoreModel(trained), ...judge.describe(words, count), unused };
}

/** After the first pass, when the start and the compiler's warm-up are over. */
function passSeconds({ logs }) {
  return median(
    logs.map((log) => (log.at(-1).seconds - log.find(({ passes }) => passes === 1).seconds) / (TIMED_PASSES - 1)),
  );
}

export function measure({ repeats, keepsPeers }) {
  python(...PEER_PACKAGES);
  return inScratchFolder(async (folder) => {
    const [judge, out, bin, rows] = [new Judge(prepared(CORPUS)), join(folder, 'model'), releaseBin(), []];
    const timed = [50, TOPICS, 5000].map((topics) => ({
      topics,
      args: command(topics, out, '--passes', TIMED_PASSES),
    }));
    timed.push(...timed.slice(0, 2).map((each) => ({ ...each, bin })));
    const passes = medianRuns(timed, repeats).map((each, i) => ({ ...timed[i], seconds: passSeconds(each) }));
    for (const [name, given, times] of [
      ['`lda`', { args: command(TOPICS, out) }, repeats],
      ['`lda --passes 1`', { args: command(TOPICS, out, '--passes', 1) }, repeats],
      ['`lda --passes 2`', { args: command(TOPICS, out, '--passes', 2) }, repeats],
      ['`lda`, the release', { args: command(TOPICS, out), bin }, 1],
    ]) {
      const [{ seconds, peakBytes }] = medianRuns([given], times);
      rows.push({ name, seconds, peakBytes, ...(await assess(judge, out)) });
    }
    for (const [peer, settings] of Object.entries(PEERS)) {
      const curve = await longPeerRun(
        peer,
        CORPUS,
        { ...settings, topics: TOPICS, capSeconds: CAP_SECONDS[peer] },
        keepsPeers,
      );
      rows.push({ name: `${peer}, sweep ${best(curve).sweeps} of ${curve.at(-1).sweeps}`, ...best(curve) });
    }
    return { rows, passes, baseline: judge.scoreFrequencies() };
  });
}

export function show({ rows, passes, baseline }) {
  const percent = (share) => (share === undefined ? '' : `${(100 * share).toFixed(1)}%`);
  const quality = rows.map((row) => [
    row.name,
    nats(row.score),
    row.coherence.toFixed(3),
    percent(row.copies),
    percent(row.unused),
    seconds(row.seconds),
    megabytes(row.peakBytes),
  ]);
  const costs = [...new Set(passes.map(({ topics }) => topics))].map((topics) => {
    const [own, released] = passes.filter((pass) => pass.topics === topics);
    const ratio = (own.seconds / passes[0].seconds).toFixed(1);
    return [topics, seconds(own.seconds), ratio, released ? seconds(released.seconds) : 'not run'];
  });
  const header = ['1,000 topics', 'Score', 'Coherence', 'Copies', 'Unused', 'Time', 'Peak memory'];
  const markdown = [
    table(header, [...quality, ['Word frequencies', nats(baseline), '', '', '', '', '']]),
    table(['Topics', 'A pass', 'Times that of 50 topics', "The release's pass"], costs),
  ];
  return { markdown: markdown.join('\n\n') };
}
