// node test/bench/curve.js TASK: one training run of ours in a fresh process, as a curve in JSON.
// TASK is { model, input, training, files, test?, isTable?, firstStep?, mostTokens? }. Training gives the same bytes
// every time, so one run scores the model at some steps (given `test`), and others, undisturbed, time the same steps.

import { join } from 'node:path';
import { trainLocally } from '#services/local/train';
import { checkJob } from '#shared/config/load';
import { openSource } from '#shared/corpus/source/source';
import { tuneProcess } from '#shared/threads/tune-process';
import { Judge } from './judge.js';
import { inScratchFolder, logLikelihoodOfModel, rowsOf } from './protocol.js';

/** The ratio of one scored step to the one before. */
const SPACING = 1.25;

const { files, test, isTable, firstStep = 1, mostTokens = Infinity, ...sections } = JSON.parse(process.argv[2]);

function scorerOf(learner) {
  const checkpoint = learner.checkpoint({ meta: {}, tensors: {} }, false);
  const { kind, ...options } = checkpoint.job.model;
  const trained = () => ({ kind, options, state: learner.state, lexicon: checkpoint.lexicon });
  const judge = isTable ? undefined : new Judge(test);
  const rows = isTable && rowsOf(join(test, 'test.jsonl'), checkpoint);
  return () => judge?.scoreModel(trained()) ?? logLikelihoodOfModel(trained(), rows);
}

const [points, stopping] = [[], new AbortController()];
let [started, score, nextScored] = [0, undefined, firstStep];

function listener(event) {
  if (event.kind === 'progress' && event.progress.stage === 'starting') started = performance.now();
  if (event.kind === 'started' && test) score = scorerOf(event.learner);
  if (event.kind !== 'stepped' && event.kind !== 'measured') return;
  const { step, tokens, passes } = event.counters;
  const point = { event: event.kind, step, tokens, passes, seconds: (performance.now() - started) / 1000 };
  points.push(point);
  if (tokens >= mostTokens) stopping.abort();
  if (!score || (event.kind === 'stepped' && step < nextScored)) return;
  point.score = score();
  nextScored = Math.max(nextScored, Math.ceil(step * SPACING));
}

tuneProcess();
await inScratchFolder((location) => {
  const job = checkJob({ ...sections, checkpoint: { location } });
  return trainLocally({ job, open: (plan) => openSource(files, plan), listener, signal: stopping.signal });
});
console.log(JSON.stringify(points));
