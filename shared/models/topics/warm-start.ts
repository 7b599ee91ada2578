// Static LDA on the sample, from which the richer topic models start.
import { countTokens, type Rows, sliceRows } from '../../corpus/rows.js';
import { Arena, ArenaMemory } from '../../memory/arena.js';
import type { Context } from '../model.js';
import { addStatistics, type KeyedStatistic } from '../statistics.js';
import { countWords } from './collapsed.js';
import { topicPace } from './schedule.js';
import { holdSeeds } from './seeds.js';
import { type StaticTopics, startStaticTopics, stepStaticTopics } from './static-topics.js';
import type { Words } from './word-counts.js';

const WARM_STEPS = 60;
/** Topics that will be protected can hardly search later, so they must have settled before the stream begins. */
const SETTLING_STEPS = 200;
const SHARDS = 2;

interface WarmTask {
  words: Words;
  rows: Rows;
  tempering: number;
  buffer: SharedArrayBuffer;
}

interface WarmResult {
  sums: { words: KeyedStatistic<Float32Array> };
  wantedBytes: number;
}

/** A model that calls `warmStart` lists these among its `tasks`. */
export const warmStartTasks = {
  warmWords({ words, rows, tempering, buffer }: WarmTask): WarmResult {
    const arena = new Arena(buffer);
    return { sums: { words: countWords(words, rows, tempering, arena) }, wantedBytes: arena.wantedBytes };
  },
};

/** Topics whose counts are scaled to the whole corpus. */
export async function warmStart(
  context: Context<{ topics: number; wordPrior: number; tempering: number; maxTopics?: number }>,
  leastSteps = WARM_STEPS,
): Promise<StaticTopics> {
  const { topics, wordPrior, tempering, maxTopics } = context.options;
  const steps = context.corpus.endless && maxTopics ? Math.max(leastSteps, SETTLING_STEPS) : leastSteps;
  const warming = {
    ...context,
    options: { topics, wordPrior, tempering },
    corpus: { ...context.corpus, endless: false },
  };
  const { sample } = context.corpus;
  const words = startStaticTopics(warming);
  const [merged, ...memories] = Array.from({ length: SHARDS + 1 }, () => new ArenaMemory());
  let cursor = 0;
  for (let step = 0; step < steps; step++) {
    const shardRows = Math.ceil(topicPace(step, warming.corpus).roundRows / SHARDS);
    const tasks = memories.map(({ buffer }): WarmTask => {
      const rows = sliceRows(sample, cursor, cursor + shardRows);
      cursor = (cursor + rows.count) % sample.count;
      return { words, rows, tempering, buffer };
    });
    const parts = await context.threads.map<WarmResult>('warmWords', tasks);
    const arena = new Arena(merged.buffer);
    const sums = addStatistics(
      parts.map((part) => part.sums),
      arena,
    );
    const tokens = tasks.reduce((total, { rows }) => total + countTokens(rows), 0);
    const rows = tasks.reduce((total, task) => total + task.rows.count, 0);
    stepStaticTopics(words, sums, { rows, tokens }, warming);
    holdSeeds(words, context.lexicon.terms);
    merged.fit(arena.wantedBytes);
    for (const [i, part] of parts.entries()) memories[i].fit(part.wantedBytes);
  }
  words.meta.seenTokens = 0;
  return words;
}
