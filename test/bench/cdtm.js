// node test/bench/cdtm.js speed | dating | forecast: the figures of docs/cdtm.md, from raw text with the defaults.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32, gunzipSync } from 'node:zlib';
import { train } from '#services/library/index';
import { corpusFiles, runMeasured, TOPICS } from './protocol.js';

const folder = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
const rounded = (value) => Number(value.toFixed(2));
const learn = (model, name, documents, training = {}) => train({ model, documents, training, out: join(folder, name) });

function sotu() {
  return gunzipSync(readFileSync(corpusFiles('sotu')[0]))
    .toString()
    .trim()
    .split('\n')
    .map(JSON.parse);
}

/** The whole command on un-debates, checkpoint included. */
function speed() {
  const command = ['train', 'cdtm', ...corpusFiles('un-debates'), '--topics', TOPICS['un-debates'], '--out', folder];
  const { seconds, cpuSeconds, peakBytes } = runMeasured(command);
  return { seconds: rounded(seconds), cpuSeconds: rounded(cpuSeconds), peakMegabytes: Math.round(peakBytes / 1e6) };
}

/** Errors in years on a fifth of the addresses, no passage of which is trained on. */
async function dating() {
  const speechOf = ({ id }) => id.slice(0, id.lastIndexOf('-'));
  const isUnseen = (passage) => crc32(speechOf(passage)) % 5 === 0;
  const all = sotu();
  const model = await learn(
    'cdtm',
    'dating',
    all.filter((passage) => !isUnseen(passage)),
  );
  const passages = all.filter(isUnseen);
  const speeches = [...new Set(passages.map(speechOf))].map((speech) => {
    const parts = passages.filter((passage) => speechOf(passage) === speech);
    return { time: parts[0].time, text: parts.map(({ text }) => text).join(' ') };
  });
  const figures = {};
  for (const [name, documents] of Object.entries({ passages, speeches })) {
    const inYears = Object.entries((await model.evaluate(documents)).dating).map(([key, value]) =>
      key.endsWith('Days') ? [key.replace('Days', 'Years'), rounded(value / 365.25)] : [key, rounded(value)],
    );
    figures[name] = { documents: documents.length, ...Object.fromEntries(inYears) };
  }
  return figures;
}

/** Trains up to 2011, then predicts each year before carrying on with it. */
async function forecast() {
  const all = sotu();
  const years = [...new Set(all.map(({ time }) => time))].filter((time) => time >= '2012');
  const figures = {};
  for (const kind of ['cdtm', 'lda']) {
    let [model, from] = [
      await learn(
        kind,
        kind,
        all.filter(({ time }) => time < years[0]),
      ),
      kind,
    ];
    let [logProbability, tokens] = [0, 0];
    for (const [i, year] of years.entries()) {
      const documents = all.filter(({ time }) => time === year);
      const { completion, hiddenTokens } = await model.evaluate(documents);
      logProbability += completion * hiddenTokens;
      tokens += hiddenTokens;
      [model, from] = [await learn(kind, kind + i, documents, { from: join(folder, from) }), kind + i];
    }
    figures[kind] = { years: years.length, nextYearPerplexity: Math.round(Math.exp(-logProbability / tokens)) };
  }
  return figures;
}

try {
  const measure = new Map(Object.entries({ speed, dating, forecast })).get(process.argv[2]);
  if (!measure) throw new Error('Give speed, dating or forecast.');
  console.log(await measure());
} finally {
  rmSync(folder, { recursive: true });
}
