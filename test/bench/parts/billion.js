// One pass over a billion synthetic words, from raw text to the checkpoint. It needs 16 GB of temporary disk.
import { join } from 'node:path';
import { megabytes, seconds, table } from '../present.js';
import { inScratchFolder, runMeasured } from '../protocol.js';
import { recoveryOf } from '../recovery.js';
import { SHAPE, writeSyntheticCorpus } from '../synthetic-corpus.js';

export const SYNTHETIC_FLAGS = {
  dapper: ['--topics', SHAPE.topics, '--personas', SHAPE.personas],
  cdtm: ['--topics', SHAPE.topics],
};

export function measure() {
  return inScratchFolder(async (folder) => {
    const file = join(folder, 'corpus.jsonl');
    const { truth } = await writeSyntheticCorpus(file, { words: 1e9, seed: 1 });
    const figures = [];
    for (const [kind, flags] of Object.entries(SYNTHETIC_FLAGS)) {
      const out = join(folder, kind);
      const { measured, ...whole } = runMeasured([
        'train',
        kind,
        file,
        ...flags,
        '--passes',
        1,
        '--threads',
        2,
        '--out',
        out,
      ]);
      figures.push({ kind, ...whole, training: measured.at(-1), recovery: await recoveryOf(out, truth) });
      console.error(JSON.stringify(figures.at(-1)));
    }
    return figures;
  });
}

export function show(figures) {
  const percent = (share) => (share === undefined ? 'has none' : `${(100 * share).toFixed(1)}%`);
  const rows = figures.map(({ kind, training, recovery, ...whole }) => [
    `\`${kind}\``,
    `**${seconds(whole.seconds)}**`,
    seconds(training.seconds),
    megabytes(whole.peakBytes),
    percent(recovery.authors),
    percent(recovery.terms),
  ]);
  const header = [
    'Model',
    'Text to checkpoint',
    'Of that, training',
    'Peak memory',
    'Authors in their persona',
    'Words in their topic',
  ];
  return { markdown: table(header, rows) };
}
