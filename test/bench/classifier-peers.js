// node test/bench/classifier-peers.js [TASK,TASK…|all] [RELEASE] [PATTERN]
// Races our classifiers with scikit-learn on text and LightGBM on tables, and prints a table of error, NLL and the CPU
// seconds of the whole command. RELEASE is the folder of another built varistream, whose default runs join the race.
// PATTERN keeps only the contenders whose names match it.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BIN, dataFolder, inScratchFolder, python, REPORT_USAGE, run, usageIn } from './protocol.js';

const PEERS = fileURLToPath(new URL('peers/classifiers.py', import.meta.url));
const TEXTS = ['reuters21578', 'sotu', 'acl-abstracts'];
const TABLES = ['magic', 'electricity', 'thyroid-ann', 'bank-marketing', 'letter', 'shuttle'];
/** More threads would only add to the peers' CPU time. */
const ONE_THREAD = { ...process.env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' };

const [names = 'all', release, pattern = ''] = process.argv.slice(2);
const interpreter = python('scikit-learn', 'lightgbm', 'pandas');

function peer(name, { train, test }) {
  return JSON.parse(run(interpreter, [PEERS, name, train, test], { env: ONE_THREAD }).stdout);
}

function ours(bin, command, { train, test, out }) {
  const args = ['--import', REPORT_USAGE, bin, 'train', ...command.split(' '), train, '--out', out, '--overwrite'];
  const { cpuSeconds } = usageIn(run(process.execPath, args).stderr);
  const json = (...words) => JSON.parse(run(process.execPath, [bin, ...words, '--json']).stdout);
  const chosen = command.includes('--tune') ? json('inspect', out).details.tuned : '';
  return { ...json('evaluate', out, test), seconds: cpuSeconds, chosen };
}

function contenders(task) {
  const isText = TEXTS.includes(task);
  const binary = task === 'sotu' ? ['logistic', 'probit'] : [];
  const own = isText ? ['multinomial', ...binary, 'gpc'] : ['gpc', 'gpc --tune'];
  const released = release ? [...binary.slice(0, 1), 'gpc'] : [];
  return [
    ...(isText ? ['svm', 'logistic'] : ['lightgbm']).map((name) => [`peer: ${name}`, (files) => peer(name, files)]),
    ...own.map((command) => [command, (files) => ours(BIN, command, files)]),
    ...released.map((command) => [
      `release: ${command}`,
      (files) => ours(join(release, 'bin', 'varistream.js'), command, files),
    ]),
  ];
}

console.log('| Task | Contender | Error | NLL | CPU s | Chosen |\n|---|---|---|---|---|---|');
for (const task of names === 'all' ? [...TEXTS, ...TABLES] : names.split(',')) {
  await inScratchFolder((folder) => {
    run(interpreter, [PEERS, 'split', task, dataFolder(), folder]);
    const [train, test] = ['train', 'test'].map((side) =>
      join(folder, `${task}-${side}.${TEXTS.includes(task) ? 'jsonl' : 'csv'}`),
    );
    const print = (name, { error, nll, seconds, chosen = '' }) =>
      console.log(
        `| ${task} | ${name} | ${(100 * error).toFixed(2)}% | ${nll.toFixed(4)} | ${seconds?.toFixed(1) ?? ''} | ${chosen} |`,
      );
    let baseRate;
    for (const [n, [name, race]] of contenders(task).entries()) {
      if (!new RegExp(pattern).test(name)) continue;
      const figures = race({ train, test, out: join(folder, `model-${n}`) });
      baseRate ??= figures.baseRate;
      print(name, figures);
    }
    if (baseRate) print('class shares', baseRate);
  });
}
