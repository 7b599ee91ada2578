// How time and memory follow threads, kernels and size, from raw text.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { megabytes, seconds, table } from '../present.js';
import { corpusFiles, inScratchFolder, median, runMeasured, runOnCore } from '../protocol.js';
import { writeSyntheticCorpus } from '../synthetic-corpus.js';
import { DAPPER_FLAGS } from './billion.js';

const COPIES = 10;

/** Tokens a second after the first pass, when the start and the compiler's warm-up are over. */
function passRate({ measured }) {
  const end = measured.at(-1);
  const start = measured.find(({ passes }) => passes === 1);
  return (end.tokens - start.tokens) / (end.seconds - start.seconds);
}

export function measure({ repeats }) {
  return inScratchFolder(async (folder) => {
    const [one, many, small, out] = ['one.jsonl', 'many.jsonl', 'small.jsonl', 'model'].map((name) =>
      join(folder, name),
    );
    const text = Buffer.concat(corpusFiles('un-debates').map((file) => gunzipSync(readFileSync(file))));
    appendFileSync(one, text);
    for (let copy = 0; copy < COPIES; copy++) appendFileSync(many, text);
    appendFileSync(small, text.subarray(0, text.indexOf('\n', text.length / 20) + 1));

    const command = (kind, file, flags, into = out) => [
      ...['train', kind, file, '--topics', 50, '--threads', 2],
      ...[...flags, '--out', into, '--overwrite'],
    ];
    const train = (kind, file, flags, options) => runMeasured(command(kind, file, flags), options);
    // In turns, since the speed of a shared machine changes from minute to minute.
    const medians = async (...works) => {
      const results = works.map(() => []);
      for (let turn = 0; turn < repeats; turn++) for (const [i, work] of works.entries()) results[i].push(await work());
      return results.map(median);
    };
    const rates = {};
    for (const kind of ['lda', 'dapper']) {
      const flags = (threads) => ['--passes', 6, '--threads', threads];
      const onCore = async (core) => passRate(await runOnCore(core, command(kind, one, flags(1), `${out}-${core}`)));
      const [oneCore, two, separate, oneThread] = await medians(
        () => onCore(0),
        () => passRate(train(kind, one, flags(2))),
        async () => (await Promise.all([onCore(0), onCore(1)])).reduce((first, second) => first + second),
        () => passRate(train(kind, one, flags(1))),
      );
      rates[kind] = { oneCore, two, separate, oneThread };
    }
    const kernels = ['', 'typescript'].map((set) =>
      passRate(train('dapper', small, ['--passes', 2], { env: { ...process.env, VARISTREAM_KERNELS: set } })),
    );
    // The same vocabulary for both: the least number of documents grows with the copies.
    const peakOf = (file, copies) => train('dapper', file, ['--passes', 1, '--min-documents', 10 * copies]).peakBytes;
    const peaks = await medians(
      () => peakOf(one, 1),
      () => peakOf(many, COPIES),
    );
    const [onePass, scoring] = await medians(
      () => train('dapper', one, ['--passes', 1]).seconds,
      () => runMeasured(['score', out, one, '--threads', 2]).seconds,
    );
    await writeSyntheticCorpus(small, { words: 1e7, seed: 1 });
    await writeSyntheticCorpus(many, { words: 1e8, seed: 1 });
    const sizes = await medians(
      ...[small, many].map((file) => () => train('dapper', file, [...DAPPER_FLAGS, '--passes', 1]).seconds),
    );
    return { rates, kernels, peaks, onePass, scoring, sizes };
  });
}

export function show({ rates, kernels, peaks, onePass, scoring, sizes }) {
  const rate = (tokens) => `${(tokens / 1e6).toPrecision(3)} M tokens/s`;
  const row = (name, format, [first, second]) => [
    name,
    format(first),
    format(second),
    `**${(second / first).toFixed(2)}**`,
  ];
  const rows = [
    ...Object.entries(rates).flatMap(([kind, { oneCore, two, separate, oneThread }]) => [
      row(`\`${kind}\`, passes 2 to 6: one thread on one core, then two on two`, rate, [oneCore, two]),
      row('The same, when the one thread has both cores', rate, [oneThread, two]),
      row("The machine's ceiling: that one-core job, then two such jobs at once", rate, [oneCore, separate]),
    ]),
    row('`dapper` on a twentieth of it: TypeScript kernels, then C', rate, kernels.toReversed()),
    row(`Peak memory of one \`dapper\` pass: the corpus, then ${COPIES} copies`, megabytes, peaks),
    row('Whole command: `score`, then `train dapper --passes 1`', seconds, [scoring, onePass]),
    row('Whole command on the synthetic corpus: 10 million words, then 100', seconds, sizes),
  ];
  return { markdown: table(['Comparison', 'First', 'Second', 'Ratio'], rows) };
}
