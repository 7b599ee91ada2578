// Static LDA on the sample, from which the richer topic models start.
import { countTokens, type Rows, sliceRows } from '../../corpus/rows.js';
import { Arena, ArenaMemory } from '../../memory/arena.js';
import type { Context } from '../model.js';
import { addStatistics, type KeyedStatistic } from '../statistics.js';
import { countEvenly } from './collapsed.js';
import { topicPace } from './schedule.js';
import { holdSeeds } from './seeds.js';
import { type StaticTopics, shareWords, startStaticTopics, stepStaticTopics, wordTasks } from './static-topics.js';
import type { WordSnapshot } from './words.js';

const WARM_STEPS = 60;
/** Topics that will be protected can hardly search later, so they must have settled before the stream begins. */
const SETTLING_STEPS = 200;
const SHARDS = 2;

interface WarmTask {
  words: WordSnapshot;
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
  ...wordTasks,
  warmWords({ words, rows, tempering, buffer }: WarmTask): WarmResult {
    const arena = new Arena(buffer);
    return { sums: { words: countEvenly(words, rows, tempering, arena) }, wantedBytes: arena.wantedBytes };
  },
};

/** Topics whose counts are scaled to the whole corpus. */
export async function warmStart(
  context: Context<{ topics: number; wordPrior: number; tempering: number; maxTopics?: number }>,
  { leastSteps = WARM_STEPS, isSparse = false }: { leastSteps?: number; isSparse?: boolean } = {},
): Promise<StaticTopics> {
  const { topics, wordPrior, tempering, maxTopics } = context.options;
  const steps = context.corpus.endless && maxTopics ? Math.max(leastSteps, SETTLING_STEPS) : leastSteps;
  const warming = {
    ...context,
    options: { topics, wordPrior, tempering },
    corpus: { ...context.corpus, endless: false },
  };
  const { sample } = context.corpus;
  const state = await startStaticTopics(warming, isSparse);
  const [packing, memories] = [new ArenaMemory(), [] as ArenaMemory[]];
  let cursor = 0;
  for (let step = 0; step < steps; step++) {
    const pace = topicPace(step, warming.corpus, { sparseTopics: isSparse ? topics : undefined });
    const roundRows = isSparse ? Math.min(pace.roundRows, sample.count) : pace.roundRows;
    const shards = Math.max(SHARDS, Math.round(roundRows / pace.shardRows));
    while (memories.length < shards) memories.push(new ArenaMemory());
    const words = await shareWords(state, context.threads, packing);
    const tasks = memories.slice(0, shards).map(({ buffer }): WarmTask => {
      const rows = sliceRows(sample, cursor, cursor + Math.ceil(roundRows / shards));
      cursor = (cursor + rows.count) % sample.count;
      return { words, rows, tempering, buffer };
    });
    const parts = await context.threads.map<WarmResult>('warmWords', tasks);
    const sums = addStatistics(
      parts.map((part) => part.sums),
      undefined,
      ['words'],
    );
    const tokens = tasks.reduce((total, { rows }) => total + countTokens(rows), 0);
    const rows = tasks.reduce((total, task) => total + task.rows.count, 0);
    await stepStaticTopics(state, sums, { rows, tokens }, warming);
    holdSeeds(state, context.lexicon.terms);
    for (const [i, part] of parts.entries()) memories[i].fit(part.wantedBytes);
  }
  state.meta.seenTokens = 0;
  return state;
}
