// node test/bench/findings.js labels|phrases|seeds|auto|groups    With VARISTREAM_TEST_DATA.
// The figures of docs/topics.md and docs/groups.md.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { train } from '#services/library/index';
import { Comparison } from '#services/scorer/compare';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { Random } from '#shared/math/random';
import { largest, normalised, sum } from '#shared/math/shares';
import { measureTopics, summariseTopics } from '#shared/models/topics/quality';

const out = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
const fileOf = (name) => join(process.env.VARISTREAM_TEST_DATA, 'corpora', `${name}.jsonl.gz`);
const recordsOf = (name) =>
  String(gunzipSync(readFileSync(fileOf(name))))
    .trim()
    .split('\n')
    .map(JSON.parse);
const trainLda = (model, more) =>
  train({ model: { kind: 'lda', ...model }, out, overwrite: true, onWarning() {}, ...more });
const list = (length, make) => Array.from({ length }, (_, i) => make(i));
const mean = (values) => sum(values) / values.length;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const print = (...facts) => console.log(...facts.map((fact) => (typeof fact === 'number' ? +fact.toFixed(3) : fact)));

async function cpuSeconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

async function labels() {
  const records = recordsOf('reuters21578');
  for (const seed of [1, 2, 3]) {
    const model = await trainLda({ topics: 50 }, { files: fileOf('reuters21578'), training: { seed, passes: 12 } });
    const { reading, lexicon } = await loadCheckpoint(out);
    const rows = createResolver(lexicon)(createParser(reading)(chunkOfRecords('', records, 1)).batch);
    const npmi = (key) => {
      const leading = model.topics().map((topic) => topic[key].map(({ term }) => lexicon.terms.indexOf(term)));
      return summariseTopics(measureTopics({ logProbability: 0, count: 0 }, leading, rows), 10).coherence;
    };
    print('NPMI of the likeliest words', npmi('words'), 'and of the telling ones', npmi('tellingWords'));
  }
}

/** From the start of a run until it begins to shuffle. */
async function phrases() {
  const files = ['un-debates-1946-1989', 'un-debates-1990-2024'].map(fileOf);
  const read = async (input) => {
    const [stopping, startedMs, before] = [new AbortController(), performance.now(), process.cpuUsage()];
    let cost;
    const onProgress = ({ stage }) => {
      if (stage !== 'shuffling') return;
      cost ??= {
        cpu: sum(Object.values(process.cpuUsage(before))) / 1e6,
        wall: (performance.now() - startedMs) / 1000,
      };
      stopping.abort();
    };
    await trainLda({}, { files, input, onProgress, signal: stopping.signal }).catch(
      (error) => cost ?? Promise.reject(error),
    );
    return cost;
  };
  const pairs = [];
  for (let run = 0; run < 5; run++) pairs.push([await read({}), await read({ phrases: true })]);
  for (const key of ['cpu', 'wall'])
    print(
      key,
      'seconds without',
      median(pairs.map(([a]) => a[key])),
      'median ratio',
      median(pairs.map(([a, b]) => b[key] / a[key])),
    );
}

const SEED_WORDS = {
  earn: ['profit', 'dividend', 'earnings'],
  acq: ['acquisition', 'merger', 'stake'],
  crude: ['oil', 'crude', 'opec'],
  trade: ['trade', 'tariffs', 'deficit'],
  'money-fx': ['dollar', 'currency', 'exchange'],
  interest: ['rate', 'interest', 'prime'],
  ship: ['shipping', 'port', 'vessels'],
  sugar: ['sugar', 'cane', 'beet'],
};

/** Of a table of documents by largest topic and label: the best one-to-one matching, and the NMI. */
function agreement(table) {
  const total = sum(table.flat());
  let best = new Map([[0, 0]]);
  for (const row of table) {
    for (const [taken, count] of [...best]) {
      for (const [label, cell] of row.entries())
        if (!(taken & (1 << label)))
          best = best.set(taken | (1 << label), Math.max(best.get(taken | (1 << label)) ?? 0, count + cell));
    }
  }
  const entropy = (counts) => -sum(counts.filter(Boolean).map((count) => (count / total) * Math.log(count / total)));
  const margins = entropy(table.map(sum)) + entropy(table[0].map((_, label) => sum(table.map((row) => row[label]))));
  return [Math.max(...best.values()) / total, 2 - (2 * entropy(table.flat())) / margins];
}

async function seeds() {
  const names = Object.keys(SEED_WORDS);
  const labelled = recordsOf('reuters21578').filter(({ label }) => names.includes(label));
  for (const topics of [10, 20]) {
    for (const seedWords of [undefined, SEED_WORDS]) {
      const runs = [];
      for (const seed of [1, 2, 3]) {
        const model = await trainLda({ topics, seedWords }, { files: fileOf('reuters21578'), training: { seed } });
        const table = list(topics, () => names.map(() => 0));
        for (const [d, score] of (await model.score(labelled)).entries())
          table[largest(score.topics, 1)[0]][names.indexOf(labelled[d].label)]++;
        runs.push([...agreement(table), model.info.heldOutScore]);
        for (const { name, tellingWords } of seed === 1 ? model.topics().filter(({ name }) => name) : [])
          print(' ', name, ...tellingWords.map(({ term }) => term));
      }
      print(
        topics,
        seedWords ? 'seeded' : 'unseeded',
        ...['matched', 'NMI', 'held-out'].flatMap((name, i) => [name, mean(runs.map((run) => run[i]))]),
      );
    }
  }
}

/** Topics of unequal size over 3,000 words, with a fifth of each document from a Zipf background. */
function planted(topics) {
  const random = new Random(topics);
  const draws = (weights) => {
    const shares = normalised(weights);
    const urn = [...shares.keys()].flatMap((w) =>
      Array(Math.floor(20_000 * shares[w] + random.uniform())).fill(`w${w}`),
    );
    return () => urn[random.below(urn.length)];
  };
  const [background, words] = [
    draws(list(3000, (w) => 1 / (w + 1))),
    list(topics, () => draws(list(3000, () => random.uniform() ** 40))),
  ];
  return list(160 * topics + 1000, () => {
    const own = list(3, () => words[random.choose(list(topics, (k) => 0.4 + (1.2 * k) / topics))]);
    return { tokens: list(80, () => (random.uniform() < 0.2 ? background : own[random.choose([4, 2, 1])])()) };
  });
}

async function auto() {
  for (const topics of [8, 20, 50])
    print(
      topics,
      'planted, chosen',
      (await trainLda({ topics: 'auto' }, { documents: planted(topics), training: { passes: 1 } })).info.options.topics,
    );
  for (const topics of [20, 'auto']) {
    const seconds = await cpuSeconds(() => trainLda({ topics }, { files: fileOf('acl-abstracts') }));
    print('acl-abstracts', topics, (await loadCheckpoint(out)).job.model.topics, 'topics,', seconds, 'CPU seconds');
  }
}

async function groups() {
  const random = new Random(1);
  for (const [name, size] of [
    ['un-debates-1990-2024', 12_000],
    ['sotu', 12_000],
  ]) {
    const records = random.shuffle(recordsOf(name)).slice(0, size);
    const model = await trainLda({}, { documents: records });
    const shares = Float64Array.from((await model.score(records)).flatMap(({ topics }) => topics));
    const authors = records.map(({ author }) => author);
    for (const [unit, independent] of [
      ['document', false],
      ['author', false],
      ['author', true],
    ]) {
      const coverages = [2, 4, 10].map((count) => {
        const covered = list(100, () => {
          const drawn = new Map(authors.map((author) => [author, random.below(count)]));
          const groups = authors.map((author) => String(unit === 'author' ? drawn.get(author) : random.below(count)));
          const comparison = new Comparison({ by: 'group', topics: list(20, Number), independent }, { columns: {} });
          comparison.add({ groups, authors, times: [], shares, ungrouped: 0, empty: 0 });
          return comparison
            .results()
            .filter(({ tooFew }) => !tooFew)
            .map(({ lower, upper, overall }) => lower <= overall && overall <= upper);
        });
        return mean(covered.flat().map(Number));
      });
      print(
        name,
        new Set(authors).size,
        `authors; 2, 4 and 10 groups by ${unit}${independent ? ', --independent' : ''}:`,
        ...coverages,
      );
    }
  }
}

try {
  for (const part of process.argv.slice(2)) await { labels, phrases, seeds, auto, groups }[part]();
} finally {
  rmSync(out, { recursive: true, force: true });
}
