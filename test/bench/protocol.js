// Document completion by the protocol of docs/benchmarks.md, the same for us and for the peers.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'varistream', 'bench');
export const BIN = fileURLToPath(new URL('../../bin/varistream.js', import.meta.url));
export const TOPICS = { sotu: 20, reuters21578: 20, 'acl-abstracts': 50, 'un-debates': 50 };

export function run(command, args, options = {}) {
  const done = spawnSync(command, args.map(String), { encoding: 'utf8', maxBuffer: 2 ** 30, ...options });
  if (done.status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${done.stderr ?? done.error}`);
  return done;
}

export function dataFolder() {
  if (process.env.VARISTREAM_TEST_DATA) return process.env.VARISTREAM_TEST_DATA;
  throw new Error(
    'Set VARISTREAM_TEST_DATA to a folder with corpora/ and tabular/; docs/benchmarks.md lists the files.',
  );
}

export function corpusFiles(name) {
  const folder = join(dataFolder(), 'corpora');
  const files = readdirSync(folder).filter((file) => file.startsWith(name));
  return files.sort().map((file) => join(folder, file));
}

/** The benchmark's own Python, with these packages installed. */
export function python(...packages) {
  const executable = join(CACHE, 'venv', 'bin', 'python');
  if (!existsSync(executable)) run('python3', ['-m', 'venv', join(CACHE, 'venv')]);
  if (packages.length > 0) run(executable, ['-m', 'pip', 'install', '--quiet', ...packages]);
  return executable;
}

/** The folder with a corpus's train.jsonl, observed.jsonl, hidden.jsonl and vocabulary.txt. */
export function prepared(name) {
  const folder = join(CACHE, name);
  const script = fileURLToPath(new URL('peers/prepare.py', import.meta.url));
  if (!existsSync(join(folder, 'vocabulary.txt'))) run(python('scikit-learn'), [script, folder, ...corpusFiles(name)]);
  return folder;
}

export function readLines(path) {
  return readFileSync(path, 'utf8').trim().split('\n').map(JSON.parse);
}

/** The mean log probability of the hidden halves, from a checkpoint's scores and its topics. */
export async function completionOf(location, folder) {
  const { loadModel } = await import('#services/library/index');
  const model = await loadModel(location);
  const scores = await model.score(readLines(join(folder, 'observed.jsonl')));
  const hidden = readLines(join(folder, 'hidden.jsonl'));
  const { topicViewOf } = await import('#services/scorer/views');
  const { loadCheckpoint, trainedOf } = await import('#services/scorer/load');
  const trained = trainedOf(await loadCheckpoint(location));
  const slots = new Map(trained.lexicon.terms.map((term, slot) => [term, slot]));
  const timeOf = ({ time }) =>
    model.info.model === 'cdtm' ? Date.parse(/T[\d:.]+$/.test(time) ? `${time}Z` : time) : undefined;
  // Reuters has a time for every story, and a table for each would take hours: the hour's table stands in.
  const hourOf = (document) => timeOf(document) && Math.round(timeOf(document) / 3.6e6) * 3.6e6;
  let [total, count, view, viewTime] = [0, 0, undefined, undefined];
  for (const [d, document] of hidden.entries()) {
    if (!view || hourOf(document) !== viewTime)
      [view, viewTime] = [topicViewOf(trained, hourOf(document)), hourOf(document)];
    for (const token of document.tokens) {
      const row = slots.get(token) * view.count;
      total += Math.log(scores[d].topics.reduce((sum, share, k) => sum + share * view.words[row + k], 0));
      count++;
    }
  }
  return total / count;
}
