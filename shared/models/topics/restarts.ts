// Merges sparse topics that have become copies, and starts the freed and the empty ones again from documents.
import { countTokens, type Rows, sliceRows } from '../../corpus/rows.js';
import { Random } from '../../math/random.js';
import { largest, sum } from '../../math/shares.js';
import { ArenaMemory } from '../../memory/arena.js';
import type { Context } from '../model.js';
import { countTopics, sharesOf, TRAINING_STRENGTH } from './collapsed.js';
import { seedTopic } from './many-topics.js';
import type { StaticTopicOptions } from './options.js';
import { leadingTerms } from './quality.js';
import { hasLevelledOff } from './schedule.js';
import { seedNames } from './seeds.js';
import { prune } from './sparse-words.js';
import { paceStaticTopics, type StaticTopics, shareWords } from './static-topics.js';
import { COMPARED_WORDS, comparedOf, findRepeats, USED } from './unused-topics.js';
import { type BlockTask, overBlocks } from './word-blocks.js';
import { frequenciesOf, logProbabilityOf } from './word-counts.js';
import type { WordSnapshot } from './words.js';

/** Steps that topics get to form, before they are judged and before training may end. */
const FORMING_STEPS = 11;
const MOST_RESTARTS = 6;
/** Under the mass at which a topic is called unused, since near-copies go on converging. */
const MERGED_MASS = 0.6;
/** Of this many documents for each freed topic, the worst explained one starts it. */
const DOCUMENTS_A_TOPIC = 4;
/** A restarted topic has this part of an even share: half from its document, and half from the corpus. */
const RESTART_SHARE = 0.5;
const [TASK_TOPICS, TASK_ROWS] = [250, 250];

type StaticContext = Context<StaticTopicOptions>;

/** From one topic into another, or into none. */
type Move = [from: number, into: number];

/** Makes the moves in their order, and then gives the freed topics the counts `fresh`, [V]. */
function moveTopics({ table, blocks, moves, fresh }: BlockTask & { moves: Move[]; fresh: Float64Array }): void {
  const [{ data }, topics] = [table, table.shape[1]];
  const [froms, intos] = [0, 1].map((end) => Int32Array.from(moves, (move) => move[end]));
  for (const [first, end] of blocks) {
    for (let w = first, row = first * topics; w < end; w++, row += topics) {
      for (let i = 0; i < froms.length; i++) {
        if (intos[i] >= 0) data[row + intos[i]] += data[row + froms[i]];
        data[row + froms[i]] = fresh[w];
      }
    }
  }
}

/** [rows]: how far the topics fall short of word frequencies, in nats a word. */
function measureMisfit({
  words,
  rows,
  frequencies,
}: {
  words: WordSnapshot;
  rows: Rows;
  frequencies: Float64Array;
}): number[] {
  const topics = words.tensors.topicCounts.data.length;
  const priors = new Float32Array(topics).fill(TRAINING_STRENGTH / topics);
  const shares = sharesOf(countTopics(words, rows, priors), priors, topics);
  return Array.from({ length: rows.count }, (_, d) => {
    const row = sliceRows(rows, d, d + 1);
    const plain = row.counts.reduce((total, count, i) => total + count * Math.log(frequencies[row.terms[i]]), 0);
    return (plain - logProbabilityOf(words, row, shares.subarray(d * topics, (d + 1) * topics))) / countTokens(row);
  });
}

/** A model that calls `settleTopics` lists these among its `tasks`. */
export const restartTasks = { findRepeats, moveTopics, measureMisfit };

/** Once a model follows a stream or is carried on, its topics' numbers have meanings to keep. */
function isDue(state: StaticTopics, context: StaticContext): boolean {
  const { sparsity, steps, seenTokens, restarts = { rounds: 0, step: 0 } } = state.meta;
  const { corpus } = context;
  if (!sparsity || corpus.endless || 'pastCounts' in state.tensors || restarts.rounds >= MOST_RESTARTS) return false;
  const roundTokens = (paceStaticTopics(state, context).roundRows * corpus.tokens) / corpus.rows;
  const stepsLeft = ((corpus.passes ?? Infinity) * corpus.tokens - seenTokens) / roundTokens;
  return steps >= restarts.step + FORMING_STEPS && stepsLeft >= 2 * FORMING_STEPS;
}

/** Smallest first, so that a copy of a copy follows it. */
async function findMoves(state: StaticTopics, words: WordSnapshot, { threads }: StaticContext): Promise<Move[]> {
  const [compared, leading] = [comparedOf(state), leadingTerms(words, COMPARED_WORDS)];
  const tasks = Array.from({ length: Math.ceil(leading.length / TASK_TOPICS) }, (_, task) => ({
    ...compared,
    first: task * TASK_TOPICS,
    leading: leading.slice(task * TASK_TOPICS, (task + 1) * TASK_TOPICS),
    repeatedMass: MERGED_MASS,
  }));
  const moves = (await threads.map<number[]>('findRepeats', tasks)).flat().map((into, from): Move => [from, into]);
  const { shares } = compared;
  // A seeded topic keeps its number.
  const seeded = seedNames(state).length;
  return moves
    .filter(([from, into]) => into !== USED && from >= seeded)
    .sort(([a], [b]) => shares[a] - shares[b] || b - a);
}

/** Returns the number of topics that it started again. */
async function restart(state: StaticTopics, words: WordSnapshot, context: StaticContext): Promise<number> {
  const [{ corpus, threads, seed }, { meta, tensors }] = [context, state];
  const moves = await findMoves(state, words, context);
  if (moves.length === 0) return 0;
  const frequencies = frequenciesOf(corpus.sample, tensors.wordCounts.shape[0]);
  const wanted = Math.min(DOCUMENTS_A_TOPIC * moves.length, corpus.sample.count);
  const first = new Random(seed, Math.round(meta.steps)).below(corpus.sample.count - wanted + 1);
  const rows = sliceRows(corpus.sample, first, first + wanted);
  const tasks = Array.from({ length: Math.ceil(wanted / TASK_ROWS) }, (_, task) => ({
    words,
    frequencies,
    rows: sliceRows(rows, task * TASK_ROWS, (task + 1) * TASK_ROWS),
  }));
  const worst = largest((await threads.map<number[]>('measureMisfit', tasks)).flat(), moves.length);

  const totals = tensors.topicCounts.data;
  const half = (RESTART_SHARE * sum(totals)) / totals.length / 2;
  await overBlocks(tensors.wordCounts, moveTopics, { moves, fresh: frequencies.map((share) => share * half) }, threads);
  for (const [from, into] of moves) {
    if (into >= 0) totals[into] += totals[from];
    totals[from] = half;
  }
  for (const [i, [from]] of moves.entries()) seedTopic(state, from, rows, worst[i % worst.length], half * meta.scale);
  return moves.length;
}

const memories = new WeakMap<StaticTopics, ArenaMemory>();

/** Gives the settled topics, which hold until the next call. */
export async function settleTopics(state: StaticTopics, context: StaticContext): Promise<WordSnapshot> {
  const memory = memories.get(state) ?? new ArenaMemory();
  memories.set(state, memory);
  await prune(state, context.threads);
  const words = await shareWords(state, context.threads, memory);
  if (!isDue(state, context)) return words;
  const { rounds = 0, topics = 0 } = state.meta.restarts ?? {};
  const restarted = await restart(state, words, context);
  state.meta.restarts = { rounds: rounds + 1, topics: topics + restarted, step: state.meta.steps };
  return words;
}

/** Whether training may end, given the held-out score after each pass. */
export function hasSettled({ meta }: StaticTopics, scores: number[]): boolean {
  return meta.steps >= (meta.restarts?.step ?? -Infinity) + 2 * FORMING_STEPS && hasLevelledOff(scores, meta.steps);
}
