// node test/bench/flow.js magic|ring|spiral|novelty|speeches|oil|oil-labelled|usps|cluster [NAME,NAME…]
// Prints the figures of docs/flow.md, a line for each named setting. Every fifth row is a test row.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { loadModel, train } from '#services/library/index';
import { Random } from '#shared/math/random';
import { LocalCluster, metric } from '../support/cluster.js';
import { startKafka } from '../support/kafka-broker.js';
import { startS3 } from '../support/s3.js';
import { ring, spiral } from '../support/shapes.js';
import { areaUnderCurve } from '../support/special.js';
import { dataFolder } from './protocol.js';

const [suite, names] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
const read = (path) => gunzipSync(readFileSync(join(dataFolder(), path))).toString();
const table = (name) => parse(read(`tabular/${name}.csv.gz`), { columns: true, cast: true });
const corpus = (name) => read(`corpora/${name}.jsonl.gz`).trim().split('\n').map(JSON.parse);
const unlabelled = (rows) => rows.map(({ label: _, ...row }) => row);
const split = (rows, fold = 0) => [false, true].map((isTest) => rows.filter((_, i) => (i % 5 === fold) === isTest));
const magic = () => split(unlabelled(table('magic')), 4);
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const cpu = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
let runs = 0;

async function learn(documents, model) {
  const [out, before] = [join(folder, String(runs++)), cpu()];
  const settings = { model: { kind: 'flow', ...model }, training: { threads: 1 }, onWarning: () => undefined };
  return Object.assign(await train({ documents, out, ...settings }), { out, cpu: cpu() - before });
}

async function each(settings, measure) {
  for (const [name, options] of Object.entries(settings)) {
    if (names && !names.split(',').includes(name)) continue;
    const figures = Object.entries(await measure(options)).filter(([, value]) => value !== undefined);
    console.log(suite, name, figures.map(([key, value]) => `${key} ${value.toFixed(3)}`).join(', '));
  }
}

/** What turns a log density in the input's units into that of a standardised row. */
function logSpreads(rows) {
  const logs = Object.keys(rows[0]).map((name) => {
    const centre = mean(rows.map((row) => row[name]));
    return Math.log(mean(rows.map((row) => (row[name] - centre) ** 2))) / 2;
  });
  return logs.length * mean(logs);
}

function densities([rows, test], components) {
  const settings = {
    gaussian: { couplings: 0, components: 1 },
    mixture: { couplings: 0, components },
    one: { components: 1 },
    boosted: { boost: true },
    default: {},
  };
  return each(settings, async (options) => {
    const model = await learn(rows, options);
    return { logDensity: (await model.evaluate(test)).logDensity + logSpreads(rows), cpu: model.cpu };
  });
}

function novelty([rows, test], novel, common = {}) {
  const settings = {
    gaussian: { couplings: 0, components: 1 },
    mixture: { couplings: 0, components: 16 },
    default: {},
  };
  return each(settings, async (options) => {
    const model = await learn(rows, { ...common, ...options });
    const figures = { cpu: model.cpu };
    for (const [name, others] of Object.entries(novel)) {
      const novelties = (await model.score([...test, ...others])).map((score) => score.novelty);
      figures[`AUC of ${name}`] = areaUnderCurve(
        novelties,
        novelties.map((_, i) => i >= test.length),
      );
    }
    return figures;
  });
}

async function textNovelty(ordinary, novel) {
  const parts = split(ordinary.map(({ text }) => ({ text })));
  await novelty(parts, novel, { topicModel: (await learn(parts[0], { kind: 'lda', topics: 20 })).out });
}

const news = () => corpus('reuters21578').filter(({ text }) => text);

/** A speech's passages have about 140 words, so the stories are cut to that. */
function speeches() {
  const stories = split(news())[1].map(({ text }) => text.split(/\s+/).slice(0, 140));
  const joined = (some) => some.map((words) => words.join(' '));
  const novel = {
    'stories of 140 words': joined(stories.filter(({ length }) => length === 140)),
    'all stories': joined(stories),
  };
  return textNovelty(corpus('sotu'), novel);
}

/** Some stories with no subject label are about oil too. */
function oil(needsLabel) {
  const isAbout = (subjects) => (story) => story.topics?.some((subject) => subjects.includes(subject));
  const isOil = isAbout(['crude', 'nat-gas', 'gas', 'heat', 'fuel', 'pet-chem', 'propane', 'naphtha', 'jet']);
  const all = news().filter(({ topics }) => !needsLabel || topics?.length > 0);
  return textNovelty(
    all.filter((story) => !isOil(story)),
    { crude: all.filter(isAbout(['crude'])).map(({ text }) => text) },
  );
}

/** The usual split. Errors are on clean images, and densities on images with the noise of training. */
function usps() {
  const [all, random] = [unlabelled(table('usps')), new Random(1)];
  const [rows, clean] = [all.slice(0, 7291), all.slice(7291)];
  const noisy = clean.map((row) =>
    Object.fromEntries(Object.entries(row).map(([name, x]) => [name, x + 0.1 * random.normal()])),
  );
  const tasks = { coarse: { coarse: 4 }, kept: { componentsKept: 8 }, embed: { embed: 8 } };
  const settings = Object.entries(tasks).flatMap(([name, task]) => [
    [`${name}-linear`, { ...task, couplings: 0, components: 1 }],
    ...(task.embed ? [] : [[`${name}-mixture`, { ...task, couplings: 0, components: 10 }]]),
    [name, task],
  ]);
  return each(Object.fromEntries(settings), async (options) => {
    const model = await learn(rows, { image: '16x16', jitter: 0.1, ...options });
    const { logDensity, conditionalLogDensity } = await model.evaluate(noisy);
    return { error: (await model.evaluate(clean)).meanSquaredError, logDensity, conditionalLogDensity, cpu: model.cpu };
  });
}

async function cluster() {
  const [rows, test] = magic();
  const file = join(folder, 'rows.jsonl');
  writeFileSync(file, rows.map((row) => JSON.stringify(row)).join('\n'));
  const [kafka, s3] = await Promise.all([startKafka(), startS3()]);
  Object.assign(process.env, s3.env, { AWS_EC2_METADATA_DISABLED: 'true' });
  try {
    await each({ 'seed-1': 1, 'seed-2': 2 }, async (seed) => {
      const [location, name] = [s3.location(), `flow-${seed}`];
      const sections = { kafka: { brokers: kafka.brokers, topic: name }, checkpoint: { location } };
      const job = new LocalCluster(
        { name, model: { kind: 'flow' }, training: { passes: 18, seed, threads: 1 }, ...sections },
        s3.env,
      );
      let staleness;
      try {
        await job.succeed([job.command('publish', [file])]);
        const services = job.start('coordinator', 'ingest', 'worker', 'worker');
        const look = async () => {
          const [sum, count] = await Promise.all(
            ['sum', 'count'].map((part) => metric(services[0], `staleness_steps_${part}`)),
          );
          staleness = sum / count;
        };
        const timer = setInterval(() => look().catch(() => undefined), 3000);
        await job.succeed(services).finally(() => clearInterval(timer));
      } finally {
        await job.close();
      }
      const model = await loadModel(location);
      return {
        logDensity: (await model.evaluate(test)).logDensity + logSpreads(rows),
        steps: model.info.step,
        staleness,
      };
    });
  } finally {
    await Promise.all([kafka.stop(), s3.stop()]);
  }
}

const SUITES = {
  magic: () => densities(magic(), 32),
  ring: () => densities(split(ring(20_000)), 8),
  spiral: () => densities(split(spiral(20_000)), 32),
  novelty() {
    const [gamma, hadron] = [0, 1].map((wanted) => unlabelled(table('magic').filter(({ label }) => label === wanted)));
    return novelty(split(gamma), { hadron });
  },
  speeches,
  oil: () => oil(false),
  'oil-labelled': () => oil(true),
  usps,
  cluster,
};

try {
  await SUITES[suite]();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
