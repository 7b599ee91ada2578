// One pass over a billion synthetic words, from raw text to the checkpoint. It needs 16 GB of temporary disk.
import { join } from 'node:path';
import { megabytes, seconds, table } from '../present.js';
import { inScratchFolder, median, medianRuns, releaseBin } from '../protocol.js';
import { recoveryOf } from '../recovery.js';
import { SHAPE, writeSyntheticCorpus } from '../synthetic-corpus.js';

export const DAPPER_FLAGS = ['--topics', SHAPE.topics, '--personas', SHAPE.personas];

const RUNS = [
  { name: '`dapper`, 100 topics', flags: ['dapper', ...DAPPER_FLAGS] },
  { name: 'The same, by the release', flags: ['dapper', ...DAPPER_FLAGS], isReleased: true },
  { name: '`lda`, 1,000 topics', flags: ['lda', '--topics', 1000] },
];

/** Each run's medians on a corpus of so many words, and what it recovered of the planted truth. */
export function measureSynthetic(words, runs, repeats) {
  return inScratchFolder(async (folder) => {
    const file = join(folder, 'corpus.jsonl');
    const { truth } = await writeSyntheticCorpus(file, { words, seed: 1 });
    const commands = runs.map(({ flags, isReleased }, i) => ({
      args: ['train', ...flags, file, '--passes', 1, '--threads', 2, '--out', join(folder, String(i)), '--overwrite'],
      bin: isReleased ? releaseBin() : undefined,
    }));
    const figures = [];
    for (const [i, { logs, ...whole }] of medianRuns(commands, repeats).entries()) {
      const training = median(logs.map((log) => log.at(-1).seconds));
      const recovery = await recoveryOf(join(folder, String(i)), truth);
      figures.push({ name: runs[i].name, ...whole, training, score: logs[0].at(-1).heldOutScore, recovery });
    }
    return figures;
  });
}

export function measure({ repeats }) {
  return measureSynthetic(1e9, RUNS, repeats);
}

export function show(figures) {
  const percent = (share) => (share === undefined ? 'has none' : `${(100 * share).toFixed(1)}%`);
  const rows = figures.map(({ name, training, score, recovery, ...whole }) => [
    name,
    `**${seconds(whole.seconds)}**`,
    seconds(training),
    megabytes(whole.peakBytes),
    percent(whole.mainSeconds / whole.cpuSeconds),
    score.toFixed(3).replace('-', '−'),
    percent(recovery.authors),
    percent(recovery.terms),
  ]);
  const header = [
    'Run',
    'Text to checkpoint',
    'Of that, training',
    'Peak memory',
    "Main thread's CPU",
    'Held-out score',
  ];
  return { markdown: table([...header, 'Authors in their persona', 'Words in their topic'], rows) };
}
