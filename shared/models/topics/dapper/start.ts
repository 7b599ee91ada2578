// DAPPER's first state. A cold start collapses σ², so the topics start from LDA.
import { InputError } from '../../../errors.js';
import { ArenaMemory } from '../../../memory/arena.js';
import { sharedZeros, zeros } from '../../../memory/tensors.js';
import type { Context } from '../../model.js';
import { hasManyTopics } from '../many-topics.js';
import { requireMemory } from '../options.js';
import { START_STRENGTH } from '../prior-strength.js';
import { shareWords } from '../static-topics.js';
import { ordinarySpan } from '../time-span.js';
import { warmStart } from '../warm-start.js';
import { findPersonas } from './first-personas.js';
import type { DapperOptions } from './options.js';
import type { State } from './state.js';
import { fitTimeline, grainOf, type Timeline } from './timeline.js';
import { mostSlices } from './timeline-growth.js';

/** σ² before it is learned. */
const START_SPREAD = 4;
/** The warm start sees about 15% of one pass, within a range of steps. */
const TOKENS_A_WARM_STEP = 130_000;
const WARM_STEP_RANGE = [32, 300];
/** Sparse topics start from documents and take large rounds, so they form in a few. */
const SPARSE_WARM_STEPS = 16;
/** The smoother shares evidence between neighbours, so a slice needs only a few documents for each persona. */
const DOCUMENTS_A_CELL = 5;
const SLICE_RANGE = [12, 100];
/** Float32 arrays of T·P·K cells: sums, means and variances, with their snapshots. */
const CHAIN_COPIES = 12;

function chooseTimeline({ corpus, options }: Context<DapperOptions>, personas: number): Timeline {
  const { first, last } = ordinarySpan(corpus.sample.times) ?? { first: 0, last: 0 };
  if (!options.slice) {
    const wanted = corpus.rows / (DOCUMENTS_A_CELL * personas);
    return fitTimeline(
      first,
      last,
      Math.min(Math.max(wanted, SLICE_RANGE[0]), SLICE_RANGE[1]),
      grainOf(corpus.sample.times),
    );
  }
  const timeline = fitTimeline(first, last, mostSlices(options), options.slice);
  if (timeline.unit === options.slice) return timeline;
  throw new InputError(
    `--slice ${options.slice} makes more than ${mostSlices(options)} slices of these dates. Use ${timeline.unit} or longer, or leave it out.`,
  );
}

export async function start(context: Context<DapperOptions>): Promise<State> {
  const { options, lexicon } = context;
  const { topics } = options;
  const authors = lexicon.authors.length;
  const personas = options.personas ?? Math.min(Math.max(Math.ceil(authors / 3), 4), 15);
  const timeline = chooseTimeline(context, personas);
  const cells = personas * (CHAIN_COPIES * timeline.count * topics + 4 * authors);
  requireMemory(4 * cells, context, 'Lower --personas or --topics, or choose a longer --slice.');

  const warmSteps = Math.round(context.corpus.tokens / TOKENS_A_WARM_STEP);
  const isSparse = hasManyTopics(options);
  const leastSteps = isSparse
    ? SPARSE_WARM_STEPS
    : Math.min(Math.max(warmSteps, WARM_STEP_RANGE[0]), WARM_STEP_RANGE[1]);
  const words = await warmStart(context, { leastSteps, isSparse });
  const spread = options.spread ?? START_SPREAD;
  const origins = await findPersonas(
    await shareWords(words, context.threads, new ArenaMemory()),
    personas,
    spread,
    context,
  );
  const personaMeans = sharedZeros(Float32Array, timeline.count, personas, topics);
  for (let t = 0; t < timeline.count; t++) personaMeans.data.set(origins, t * origins.length);
  return {
    meta: { ...words.meta, timeline, strength: START_STRENGTH, authorRevision: 0, tokensSinceRevision: 0, strays: [] },
    tensors: {
      ...words.tensors,
      personaMeans,
      personaVariances: sharedZeros(Float32Array, timeline.count, personas, topics),
      personaOrigins: { shape: [personas, topics], data: origins },
      personaShares: { shape: [personas], data: new Float64Array(personas).fill(1 / personas) },
      spread: { shape: [topics], data: new Float32Array(topics).fill(spread) },
      sliceSums: zeros(Float32Array, timeline.count, personas * (topics + 1)),
      sliceTokens: zeros(Float32Array, timeline.count, topics),
      sliceClocks: zeros(Float64Array, timeline.count, 2),
      authorSums: sharedZeros(Float32Array, authors, personas),
      authorClocks: sharedZeros(Float64Array, authors, 2),
    },
  };
}
