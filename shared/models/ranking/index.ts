// `ranking`: the Thurstone-Mosteller model, Pr(i beats j) = Φ((θᵢ − θⱼ)/√2), with θ free or linear in the items' features.
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { sum } from '../../math/shares.js';
import type { Arena } from '../../memory/arena.js';
import { type JsonObject, withRows } from '../../memory/tensors.js';
import { listLabels } from '../classify/classes.js';
import { fitsInMemory, IN_MEMORY_ROWS, MAX_WIDTH, streamingSchedule } from '../linear/options.js';
import { hasLearned, learnSites, planPace, settleSites, sumSites, unsettled } from '../linear/schedule.js';
import type { Context, CorpusSize, InMemoryModel, Model, ReusedSlots, Step, StreamingModel } from '../model.js';
import { addStatistics, type KeyedStatistic } from '../statistics.js';
import { checkItemCount, countedPairs, countPairs, countResults, MAX_ITEMS } from './counts.js';
import { criterionFor } from './next-pair.js';
import { linkItems, pairExamples, pairsOf } from './pairs.js';
import { countScored, measure, type Ranking, score, summarise, tables } from './results.js';
import {
  addResults,
  checkExactSize,
  fitCounts,
  keepPairs,
  partsOf,
  type RankingOptions,
  type RankingSnapshot,
  type RankingState,
  rankingOptions,
  snapshotOf,
  startState,
} from './state.js';

/** Counting is cheap, so items without features are held in memory up to this many judgements. */
const COUNTED_IN_MEMORY = 1_000_000;
const COUNTING_PACE = { roundRows: 65_536, shardRows: 16_384, replay: false };

/** `learned` holds the wins by ordered pair, or with features the sums G and g. */
type Sums = { results: KeyedStatistic<Float64Array>; learned: KeyedStatistic<Float64Array> };

function isInMemory(options: RankingOptions, size?: CorpusSize): boolean {
  const items = options.items === undefined ? (size?.lexicon.authors.length ?? 0) : 0;
  checkItemCount(items);
  if (options.method !== 'exact')
    return fitsInMemory(options, size, options.items ? IN_MEMORY_ROWS : COUNTED_IN_MEMORY);
  if (options.fit === 'passes' || options.fit === 'stochastic')
    throw new InputError(
      `--method exact needs all rows at once, so it cannot take --fit ${options.fit}. Use --method quadrature.`,
    );
  checkExactSize(size?.rows ?? 0, items);
  return true;
}

function localStep(snapshot: RankingSnapshot, rows: Rows, _options: RankingOptions, arena: Arena): Sums {
  const { meta, tensors } = snapshot;
  const { items } = partsOf(snapshot);
  const pairs = pairsOf(rows, tensors.results.shape[0]);
  const results = countResults(pairs, arena);
  if (!items) return { results, learned: countPairs(pairs, arena) };
  return {
    results,
    learned: sumSites(tensors, meta.rule, new Map([[0, pairExamples(pairs, items.shape[1], items)]]), arena),
  };
}

function globalStep(
  state: RankingState,
  { results, learned }: Sums,
  step: Step,
  { corpus }: Context<RankingOptions>,
): void {
  const { meta, tensors } = state;
  if (meta.features) learnSites(state, learned, step, corpus);
  if (step.pass > 0) return;
  addResults(tensors.results, results);
  if (meta.features) return;
  const counted = { keys: tensors.pairKeys.data, data: tensors.pairWins.data, width: 1 };
  keepPairs(state, addStatistics([{ counted }, { counted: learned }]).counted);
  meta.isFitted = false;
}

/** Items with features are those of the file, for good. The others come and go with the stream's lexicon. */
function grow(state: RankingState, reused: ReusedSlots, { lexicon }: Context<RankingOptions>): void {
  const { meta, tensors } = state;
  if (meta.features) return;
  const gone = new Set(reused.authors);
  const { winners, losers } = countedPairs(tensors.pairKeys.data, tensors.pairWins.data);
  const stays = (_: number, t: number): boolean => !gone.has(winners[t]) && !gone.has(losers[t]);
  keepPairs(state, { keys: tensors.pairKeys.data.filter(stays), data: tensors.pairWins.data.filter(stays), width: 1 });
  tensors.results = withRows(tensors.results, Math.min(MAX_ITEMS, lexicon.authors.length));
  for (const item of gone) tensors.results.data.fill(0, 2 * item, 2 * item + 2);
  meta.isFitted = false;
}

/** The items, in sets between which no chain of judgements runs; the largest first. */
function separateSets({ state: { tensors }, lexicon }: Ranking): string[][] {
  const sets = new Map<number, string[]>();
  const roots = linkItems(countedPairs(tensors.pairKeys.data, tensors.pairWins.data), tensors.results.shape[0]);
  for (const [item, root] of roots.entries()) {
    const name = lexicon.authors[item];
    if (name !== '' && !sets.get(root)?.push(name)) sets.set(root, [name]);
  }
  return [...sets.values()].sort((a, b) => b.length - a.length);
}

function describe(trained: Ranking): JsonObject {
  const { meta, tensors } = trained.state;
  const items = trained.lexicon.authors.slice(0, countScored(trained.state)).filter(Boolean).length;
  return {
    method: trained.options.method,
    sampler: meta.sampler,
    items,
    judgements: sum(tensors.results.data) / 2,
    ...(meta.features
      ? {
          fit: meta.schedule.kind,
          features: meta.features.encoder.source,
          featureCount: meta.features.width,
          featuresLeftOut: meta.features.dropped,
        }
      : { separateSets: separateSets(trained).length }),
    nextPairBy: criterionFor(items),
    ...(meta.bound !== null && { bound: meta.bound }),
    holdsTrainingRows: true,
  };
}

function warnings(trained: Ranking): string[] {
  const { state, options } = trained;
  const { features } = state.meta;
  const found = unsettled(state.meta);
  if (features) {
    found.push('This checkpoint holds the words or cells of every item. Share it only with those who may read them.');
    if (features.dropped > 0 && options.maxFeatures === undefined)
      found.push(
        `The model keeps ${features.width} features and leaves out ${features.dropped}. --max-features keeps up to ${MAX_WIDTH}.`,
      );
    return found;
  }
  const [, ...others] = separateSets(trained);
  if (others.length > 0) {
    found.push(
      `The judgements fall into ${others.length + 1} sets that were never compared, so only the prior orders one set against ` +
        `another. Outside the largest: ${listLabels(others.flat())}. Judge a pair across the sets; \`varistream next-pair\` suggests pairs.`,
    );
  }
  return found;
}

export const ranking: StreamingModel<RankingOptions, RankingState, RankingSnapshot, Sums> &
  InMemoryModel<RankingOptions, RankingState, RankingSnapshot> = {
  kind: 'ranking',
  summary: 'ranks items from "winner beats loser" judgements, and picks the next pair to judge',
  options: rankingOptions,
  needs: () => ({ content: 'pairs', time: 'unused', author: 'unused', label: 'unused' }),
  baseLocation: (options) => options.topicModel,
  itemsFile: (options) => options.items,

  isInMemory,
  fit: async (context, base) => startState(context, base, 'in-memory'),
  start: async (context, base) => startState(context, base, streamingSchedule(context.options, context.corpus)),
  // A replayed judgement would count as a second win.
  pace: (state, { corpus }) => (state.meta.features ? { ...planPace(state, corpus), replay: false } : COUNTING_PACE),
  snapshot: snapshotOf,
  localStep,
  globalStep,
  settle(state, { options, corpus }): void {
    if (state.meta.features) settleSites(state, corpus);
    else if (!state.meta.isFitted) fitCounts(state, options);
  },
  isDone: (state, scores, { corpus }) => !state.meta.features || hasLearned(state, scores.length, corpus),
  grow,

  score,
  heldOutScore(snapshot, rows) {
    const [count, logProbability] = measure(snapshot, rows).totals.data;
    return { logProbability, count };
  },
  measure,
  summarise,
  describe,
  warnings,
  tables,
};

export const rankingModels = [ranking as unknown as Model];
