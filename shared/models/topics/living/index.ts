// Makes a topic model follow a changing stream. The model's own state is as wide as its live topics, which are
// numbered from 0; this layer tells it that width, adds the spare slots to what it shows, and keeps its roster.
import { InputError } from '../../../errors.js';
import { sum } from '../../../math/shares.js';
import type { JsonObject } from '../../../memory/tensors.js';
import type { Context, Model, StreamingModel, Table, TopicHistory, Trained } from '../../model.js';
import type { KeyedStatistic, Statistic } from '../../statistics.js';
import { holdSeeds, seedNames, seedWarnings } from '../seeds.js';
import { describeUnused } from '../unused-topics.js';
import { columnSums } from '../word-counts.js';
import type { Words } from '../words.js';
import { type Adopt, bear, bearFromSample, nextSlot, propose, retireAfter } from './births.js';
import {
  type LivingOptions,
  type LivingState,
  noteChanges,
  noteUse,
  openRoster,
  supersede,
  topicCount,
} from './roster.js';
import { admit, dampFloods, isOverrun, type LivingSnapshot, observe, screen, screenOf } from './screen.js';

type Sums = { words: KeyedStatistic<Float32Array>; newTokens: Statistic };
type TopicModel = StreamingModel<LivingOptions, LivingState, LivingSnapshot, Sums>;
type Stored = Trained<LivingOptions, LivingState>;

/** Until topics have seen this many documents each, any text may look strange to them. */
const DOCUMENTS_TO_MATURE = 50;

function narrowed<Options extends LivingOptions>(options: Options, words: Words): Options {
  return { ...options, topics: topicCount(words) };
}

function within(context: Context<LivingOptions>, state: LivingState): Context<LivingOptions> {
  return { ...context, options: narrowed(context.options, state) };
}

function live(trained: Stored): Stored {
  return { ...trained, options: narrowed(trained.options, trained.state) };
}

function padded<Value>(values: Value[], { maxTopics = 0 }: LivingOptions, blank: Value): Value[] {
  return values.length < maxTopics ? values.concat(new Array(maxTopics - values.length).fill(blank)) : values;
}

/** A table with a column for each topic gets one of zeros for each spare slot. */
function paddedTable({ columns }: Table, { state, options }: Stored): Table {
  if (columns.at(-1)?.name !== `topic_${topicCount(state) - 1}`) return { columns };
  const values = new Float64Array(columns[0].values.length);
  const spare = Array.from({ length: (options.maxTopics ?? 0) - topicCount(state) }, (_, i) => topicCount(state) + i);
  return { columns: [...columns, ...spare.map((k) => ({ name: `topic_${k}`, kind: 'number' as const, values }))] };
}

function requireSlots({ maxTopics }: LivingOptions, topics: number): void {
  if (maxTopics === undefined || maxTopics >= topics) return;
  throw new InputError(
    `--max-topics (model.maxTopics) is ${maxTopics}, and must be at least the model's ${topics} topics. It counts them and the spare slots together.`,
  );
}

function history({ state, options }: Stored): TopicHistory {
  const { roster } = state.meta;
  const { generations = new Array<number>(topicCount(state)).fill(1), events = [], eventCount = 0 } = roster ?? {};
  const waited = roster?.waiting ? roster.documents - roster.waiting.documents : Infinity;
  const isFull = waited < retireAfter(options) && nextSlot(state, options) === undefined;
  return { generations: padded([...generations], options, 0), names: seedNames(state), events, eventCount, isFull };
}

function warningsOf(trained: Stored): string[] {
  const { roster } = trained.state.meta;
  if (!roster) return [];
  const warnings: string[] = [];
  if (history(trained).isFull) {
    const cost =
      roster.screensFrom === undefined
        ? 'Its documents were learned into the old topics, which may have changed their meaning'
        : `Its documents are set aside unlearned (${roster.setAside} so far), or bend the nearest topics`;
    warnings.push(
      `No slot is free for a new subject (${roster.waiting?.words.join(' ')}). ${cost}. Continue the model with --from (training.from) and a larger --max-topics.`,
    );
  }
  if (isOverrun(roster))
    warnings.push('Most new documents fit no topic, so they are no longer set aside: old topics may change meaning.');
  if (roster.isFlooded || trained.state.tensors.floods)
    warnings.push('A flood of near-copies is being set aside. `varistream events` shows its words.');
  return warnings;
}

function withScreen({ meta, tensors }: LivingSnapshot, state: LivingState): LivingSnapshot {
  const { floods } = state.tensors;
  return { meta: { ...meta, ...screenOf(state.meta.roster) }, tensors: { ...tensors, ...(floods && { floods }) } };
}

/** `adopt` is for what the model keeps of a topic beside its words. */
export function living<State, Options>(given: { kind: string }, adopter?: Adopt<State, Options>): Model {
  const model = given as TopicModel;
  const adopt: Adopt<LivingState, LivingOptions> = (state, newborn, context) =>
    adopter?.(state as State, newborn, within(context, state) as Context<Options>);
  const tables = Object.entries(model.tables ?? {}).map(([name, make]) => [
    name,
    (trained: Stored, times: number[]) => paddedTable(make(live(trained), times), trained),
  ]);
  const whole: TopicModel = {
    ...model,
    start(context) {
      requireSlots(context.options, context.options.topics);
      return model.start(context);
    },
    pace: (state, context) => model.pace(state, within(context, state)),
    unmerged: ['words', 'cells'],
    snapshot: (state, options) => withScreen(model.snapshot(state, narrowed(options, state)), state),
    ...(model.shareSnapshot && {
      shareSnapshot: async (state, context, memory) =>
        withScreen(await (model as Required<TopicModel>).shareSnapshot(state, within(context, state), memory), state),
    }),
    localStep(snapshot, rows, options, arena) {
      const sums = model.localStep(snapshot, rows, narrowed(options, snapshot), arena);
      return snapshot.meta.isProtected && !rows.isReplayed
        ? { ...sums, newTokens: { data: columnSums(sums.words, topicCount(snapshot)) } }
        : sums;
    },
    async globalStep(state, sums, step, context) {
      const { roster } = state.meta;
      if (roster && step.pass === 0 && step.rows > step.replayedRows) {
        roster.documents += step.rows - step.replayedRows;
        if (context.options.maxTopics)
          noteUse(roster, sums.newTokens?.data ?? columnSums(sums.words, topicCount(state)));
        else roster.usedAt.fill(roster.documents);
      }
      await model.globalStep(state, sums, step, within(context, state));
      holdSeeds(state, context.lexicon.terms);
    },
    async settle(state, context) {
      await model.settle?.(state, within(context, state));
      noteChanges(state, context.lexicon.terms);
    },
    grow: (state, reused, context) => model.grow(state, reused, within(context, state)),
    async carryOn(state, context) {
      const { options, corpus, lexicon } = context;
      requireSlots(options, topicCount(state));
      const roster = openRoster(state);
      delete state.tensors.floods;
      delete roster.waiting;
      delete roster.screensFrom;
      Object.assign(roster, { strangeShare: 0, recentCopies: 0, isFlooded: false });
      await model.carryOn?.(state, within(context, state));
      if (corpus.endless && options.maxTopics) roster.screensFrom = 0;
      if (corpus.endless) return;
      const sample = dampFloods(state, corpus.sample, corpus.rows, lexicon.terms);
      if (options.maxTopics) bearFromSample(state, sample, context, adopt);
    },
    living: {
      watch(state, { options, corpus }) {
        const roster = openRoster(state);
        const mature = DOCUMENTS_TO_MATURE * options.topics;
        if (options.maxTopics) roster.screensFrom ??= corpus.rows >= mature ? 0 : mature;
      },
      screen,
      admit,
      observe,
      propose,
      supersede,
      bear: (state, pool, witnesses, context) => bear(state, pool, witnesses, context, adopt),
    },

    score(snapshot, rows, options, lexicon) {
      const results = model.score(snapshot, rows, narrowed(options, snapshot), lexicon);
      for (const result of options.maxTopics ? results : []) {
        for (const name of ['topics', 'logShareErrors'])
          if (result[name]) result[name] = padded(result[name] as number[], options, 0);
      }
      return results;
    },
    heldOutScore: (snapshot, rows, options) => model.heldOutScore(snapshot, rows, narrowed(options, snapshot)),
    measure: (snapshot, rows, options) => model.measure(snapshot, rows, narrowed(options, snapshot)),
    summarise: (sums, trained) => model.summarise(sums, live(trained)),
    describe(trained): JsonObject {
      const { state, options } = trained;
      const { setAside, copies } = state.meta.roster ?? {};
      return {
        ...model.describe(live(trained)),
        ...(options.maxTopics && { freeSlots: options.maxTopics - topicCount(state) }),
        ...(setAside && { setAsideAsStrange: setAside }),
        ...(copies && { setAsideAsCopies: copies }),
      };
    },
    warnings: (trained) => [
      ...(model.warnings?.(live(trained)) ?? []),
      ...seedWarnings(trained.state),
      ...warningsOf(trained),
    ],
    topics(trained, time) {
      const tokens = trained.state.meta.scale * sum(trained.state.tensors.topicCounts.data);
      const view = { ...(model as Required<TopicModel>).topics(live(trained), time), tokens };
      return trained.options.maxTopics ? { ...view, slots: trained.options.maxTopics } : view;
    },
    closingNote: ({ state }) => describeUnused(state),
    history,
    ...(model.tables && { tables: Object.fromEntries(tables) }),
  };
  return whole as unknown as Model;
}
